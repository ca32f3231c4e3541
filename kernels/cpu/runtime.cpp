// Threads and copies of the CPU back end.
#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

#include "backend/backend.hpp"
#include "backend/cgroup.hpp"
#include "cpu/pool.hpp"

namespace isohalo::cpu {
namespace {

/// Calls f(first, bytes) on pieces of a large range from all threads.
template <class Function>
void inPieces(std::size_t bytes, Function f) {
    constexpr std::size_t kPiece = 128 << 10;
    forEachUneven(divideRoundingUp(bytes, kPiece),
                  [=](Index piece) { f(piece * kPiece, std::min(kPiece, bytes - piece * kPiece)); });
}

}  // namespace

void activate(int /*localRank*/, int threads) {
    if (threads > 0) omp_set_num_threads(threads);
    forgetPeakMemory();
}

u64 availableMemory() {
    u64 bytes = static_cast<u64>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
    std::ifstream meminfo("/proc/meminfo");
    for (std::string word; meminfo >> word;) {
        if (u64 kibibytes = 0; word == "MemAvailable:" && meminfo >> kibibytes) bytes = kibibytes << 10;
    }
    return std::min(bytes, memoryLeftInCgroups());
}

int deviceCount() { return 1; }
void nameStage(const char* /*name*/) {}
void synchronize() {}
double finishStage() { return 0; }
u64 memoryBandwidth() { return 0; }

void copyWithin(void* to, const void* from, std::size_t bytes) {
    inPieces(bytes, [=](std::size_t first, std::size_t size) {
        std::memcpy(static_cast<char*>(to) + first, static_cast<const char*>(from) + first, size);
    });
}

void copyFromHost(void* to, const void* from, std::size_t bytes) { copyWithin(to, from, bytes); }
void copyToHost(void* to, const void* from, std::size_t bytes) { copyWithin(to, from, bytes); }

void fillBytes(void* to, int byte, std::size_t bytes) {
    inPieces(bytes,
             [=](std::size_t first, std::size_t size) { std::memset(static_cast<char*>(to) + first, byte, size); });
}

}  // namespace isohalo::cpu
