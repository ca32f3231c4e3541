// Threads and pooled memory of the CPU back end.
#include <fmt/format.h>
#include <malloc.h>
#include <omp.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <map>
#include <mutex>

#include "backend/backend.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cpu {
namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;
[[noreturn]] void refuse(std::size_t bytes) {
    throw OutOfMemory(fmt::format("cannot allocate {} MiB more; give a budget with --memory", 1 + (bytes >> 20)));
}

/// Whole huge pages within one mapping of the system's.
struct Piece {
    char* start;
    std::size_t bytes;
};

/// Fresh pages cost a fault and a clearing each. So a large block is put together from idle pages, which the system
/// moves without a copy, and the pool never holds more than was once in use.
class Pool {
public:
    /// The pieces follow each other.
    std::vector<Piece> take(std::size_t bytes) {
        const std::lock_guard lock(mutex_);
        if (const auto fit = idle_.lower_bound(bytes); fit != idle_.end()) return {cutFrom(fit, bytes)};
        std::vector<Piece> pieces;
        Piece rest = mapFresh(bytes);
        while (rest.bytes > 0 && !idle_.empty()) {
            const Piece piece = cutFrom(std::prev(idle_.end()), rest.bytes);
            move(piece, rest.start);
            pieces.push_back({rest.start, piece.bytes});
            rest = {rest.start + piece.bytes, rest.bytes - piece.bytes};
        }
        if (rest.bytes > 0) pieces.push_back(rest);
        return pieces;
    }

    void give(const std::vector<Piece>& pieces) {
        const std::lock_guard lock(mutex_);
        for (const Piece piece : pieces) idle_.emplace(piece.bytes, piece.start);
    }

    void trim() {
        const std::lock_guard lock(mutex_);
        for (const auto& [bytes, start] : idle_) munmap(start, bytes);
        idle_.clear();
    }

private:
    using Idle = std::multimap<std::size_t, char*>;

    Piece cutFrom(Idle::iterator place, std::size_t most) {
        const auto [bytes, start] = *place;
        idle_.erase(place);
        if (bytes > most) idle_.emplace(bytes - most, start + most);
        return {start, std::min(bytes, most)};
    }

    /// A network library may have split a piece's mapping. Then it cannot move, and fresh pages take its place.
    static void move(Piece piece, char* to) {
        if (mremap(piece.start, piece.bytes, piece.bytes, MREMAP_MAYMOVE | MREMAP_FIXED, to) == to) return;
        munmap(piece.start, piece.bytes);
        if (mmap(to, piece.bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != to)
            refuse(piece.bytes);
    }

    static Piece mapFresh(std::size_t bytes) {
        void* mapped = mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (mapped == MAP_FAILED) refuse(bytes);
        const std::size_t before = -reinterpret_cast<std::uintptr_t>(mapped) % kHugePage;
        char* start = static_cast<char*>(mapped) + before;
        if (before > 0) munmap(mapped, before);
        munmap(start + bytes, kHugePage - before);
        madvise(start, bytes, MADV_HUGEPAGE);
        return {start, bytes};
    }

    std::mutex mutex_;
    Idle idle_;
};

std::atomic<u64> bytesInUse = 0;
u64 mostBytesInUse = 0;

Pool& pool() {
    static Pool instance;
    return instance;
}

/// Calls f(first, bytes) on pieces of a large range from all threads.
template <class Function>
void inPieces(std::size_t bytes, Function f) {
    forEachUneven(divideRoundingUp(bytes, kHugePage),
                  [=](Index piece) { f(piece * kHugePage, std::min(kHugePage, bytes - piece * kHugePage)); });
}

}  // namespace

void activate(int /*localRank*/, int threads) {
    static const int allCores = omp_get_max_threads();
    omp_set_num_threads(threads > 0 ? threads : allCores);
    atomicStore(&mostBytesInUse, bytesInUse.load());
}

u64 availableMemory() {
    u64 bytes = static_cast<u64>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
    std::ifstream info("/proc/meminfo");
    for (std::string line; std::getline(info, line);) {
        if (line.starts_with("MemAvailable:")) bytes = std::stoull(line.substr(line.find(':') + 1)) << 10;
    }
    u64 limit = 0;
    if (std::ifstream("/sys/fs/cgroup/memory.max") >> limit) bytes = std::min(bytes, limit);
    return bytes;
}

u64 peakMemory() { return atomicLoad(&mostBytesInUse); }
int deviceCount() { return 1; }
void nameStage(const char* /*name*/) {}
void trimMemory() noexcept {
    pool().trim();
#ifdef __GLIBC__
    malloc_trim(0);  // the small blocks
#endif
}
void synchronize() {}
double finishStage() { return 0; }
u64 memoryBandwidth() { return 0; }

std::shared_ptr<void> allocate(std::size_t bytes) {
    const auto count = [bytes] { fetchMax(&mostBytesInUse, bytesInUse += bytes); };
    if (bytes < kHugePage) {
        void* block = std::aligned_alloc(64, divideRoundingUp<std::size_t>(bytes, 64) * 64);
        if (block == nullptr) refuse(bytes);
        count();
        return {block, [bytes](void* done) {
                    bytesInUse -= bytes;
                    std::free(done);
                }};
    }
    // Arrays that all began on a page would compete for the same lines of the cache.
    static std::atomic<std::size_t> turn = 0;
    const std::size_t whole = divideRoundingUp(bytes, kHugePage) * kHugePage;
    const std::size_t shift = std::min(turn++ % 32 * 17, (whole - bytes) / 64) * 64;
    const std::vector<Piece> pieces = pool().take(whole);
    count();
    return {pieces.front().start + shift, [bytes, pieces](void* /*block*/) {
                bytesInUse -= bytes;
                pool().give(pieces);
            }};
}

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
