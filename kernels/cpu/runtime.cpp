// Threads and copies of the CPU back end.
#include <fcntl.h>
#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <string_view>

#include "backend/backend.hpp"
#include "cpu/pool.hpp"

namespace isohalo::cpu {
namespace {

/// Calls f(first, bytes) on pieces of a large range from all threads.
template <class Function>
void inPieces(std::size_t bytes, Function f) {
    constexpr std::size_t kPiece = 128 << 10;
    constexpr std::size_t kQuickerThanALoop = 4096;  // even on one thread, OpenMP calls on the system to end one
    if (bytes == 0) return;
    if (bytes <= kQuickerThanALoop) return f(0, bytes);
    forEachUneven(divideRoundingUp(bytes, kPiece),
                  [=](Index piece) { f(piece * kPiece, std::min(kPiece, bytes - piece * kPiece)); });
}

/// From near the start of one of the kernel's files. A first use of streams would page in much of their code.
std::optional<u64> numberAfter(std::string_view label, const char* path) {
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return {};
    std::array<char, 512> room{};
    const std::string_view text(room.data(), std::max<ssize_t>(read(file, room.data(), room.size()), 0));
    close(file);
    const std::size_t found = text.find(label);
    if (found == std::string_view::npos) return {};
    const std::size_t first = std::min(text.find_first_not_of(' ', found + label.size()), text.size());
    u64 number = 0;
    if (std::from_chars(text.data() + first, text.data() + text.size(), number).ec != std::errc()) return {};
    return number;
}

}  // namespace

void activate(int /*localRank*/, int threads) {
    static const int allCores = omp_get_max_threads();
    omp_set_num_threads(threads > 0 ? threads : allCores);
    forgetPeakMemory();
}

u64 availableMemory() {
    const std::optional<u64> kibibytes = numberAfter("MemAvailable:", "/proc/meminfo");
    const u64 bytes = kibibytes ? *kibibytes << 10 : static_cast<u64>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
    return std::min(bytes, numberAfter("", "/sys/fs/cgroup/memory.max").value_or(bytes));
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
