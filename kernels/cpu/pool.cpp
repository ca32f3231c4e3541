#include "cpu/pool.hpp"

#include <fmt/format.h>
#include <malloc.h>
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <map>
#include <mutex>

#include "backend/backend.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cpu {
namespace {

[[noreturn]] void refuse(std::size_t bytes) {
    throw OutOfMemory(fmt::format("cannot allocate {} MiB more; give a budget with --memory", 1 + (bytes >> 20)));
}

/// Keeps freed blocks for reuse, since fresh pages cost a fault and a clearing each. Sizes are whole huge pages.
/// The pool unmaps as much idle memory as it maps anew, so it never holds more than was once in use.
class Pool {
public:
    char* take(std::size_t bytes) {
        const std::lock_guard lock(mutex_);
        auto tightest = idle_.end();
        for (auto block = idle_.begin(); block != idle_.end(); ++block) {
            if (block->second >= bytes && (tightest == idle_.end() || block->second < tightest->second))
                tightest = block;
        }
        if (tightest != idle_.end()) return cut(tightest, bytes);
        unmapIdle(bytes);
        void* fresh = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (fresh == MAP_FAILED) refuse(bytes);
        madvise(fresh, bytes, MADV_HUGEPAGE);
        return static_cast<char*>(fresh);
    }

    void give(char* start, std::size_t bytes) {
        const std::lock_guard lock(mutex_);
        if (const auto after = idle_.extract(start + bytes)) bytes += after.mapped();
        const auto block = idle_.emplace(start, bytes).first;
        if (block == idle_.begin()) return;
        if (auto& [before, size] = *std::prev(block); before + size == start) size += idle_.extract(block).mapped();
    }

    void trim() {
        const std::lock_guard lock(mutex_);
        unmapIdle(~std::size_t{0});
    }

private:
    using Blocks = std::map<char*, std::size_t>;

    /// Takes the first `bytes` of an idle block. The rest stays idle.
    char* cut(Blocks::iterator block, std::size_t bytes) {
        const auto [start, size] = *block;
        idle_.erase(block);
        if (size > bytes) idle_.emplace(start + bytes, size - bytes);
        return start;
    }

    /// Hands up to `bytes` back to the system, the smallest blocks first.
    void unmapIdle(std::size_t bytes) {
        while (bytes > 0 && !idle_.empty()) {
            const auto smallest = std::ranges::min_element(idle_, {}, &Blocks::value_type::second);
            const std::size_t part = std::min(bytes, smallest->second);
            munmap(cut(smallest, part), part);
            bytes -= part;
        }
    }

    std::mutex mutex_;
    Blocks idle_;  ///< sizes by address; no two blocks adjoin
};

Pool& pool() {
    static Pool instance;
    return instance;
}

std::atomic<u64> bytesInUse = 0;
u64 mostBytesInUse = 0;

/// Counts a block as in use until release() is called on it.
template <class Release>
std::shared_ptr<void> counted(void* block, std::size_t bytes, Release release) {
    fetchMax(&mostBytesInUse, bytesInUse += bytes);
    return {block, [bytes, release](void* start) {
                bytesInUse -= bytes;
                release(start);
            }};
}

}  // namespace

void forgetPeakMemory() { atomicStore(&mostBytesInUse, bytesInUse.load()); }
u64 peakMemory() { return atomicLoad(&mostBytesInUse); }

void trimPool() noexcept { pool().trim(); }

void trimMemory() noexcept {
    trimPool();
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

std::shared_ptr<void> allocate(std::size_t bytes) {
    if (bytes == 0) return {};
    if (bytes < kHugePage) {
        void* block = std::malloc(bytes);
        if (block == nullptr) refuse(bytes);
        return counted(block, bytes, [](void* start) { std::free(start); });
    }
    const std::size_t whole = divideRoundingUp(bytes, kHugePage) * kHugePage;
    return counted(pool().take(whole), bytes, [whole](void* start) { pool().give(static_cast<char*>(start), whole); });
}

}  // namespace isohalo::cpu
