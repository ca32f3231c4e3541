// Threads and pooled memory of the CPU back end.
#include <fmt/format.h>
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
constexpr std::size_t kSmallBlock = std::size_t{128} << 10;

[[noreturn]] void refuse(std::size_t bytes) {
    throw OutOfMemory(fmt::format("cannot allocate {} MiB more; give a budget with --memory", 1 + (bytes >> 20)));
}

/// Reuses large blocks, since fresh pages cost a fault and a clearing each. Idle blocks never raise the peak.
class Pool {
public:
    void* take(std::size_t& bytes) {
        const std::lock_guard lock(mutex_);
        void* block = nullptr;
        const auto fit = idle_.lower_bound(bytes);
        if (fit != idle_.end() && fit->first <= bytes + bytes / 8) {
            std::tie(bytes, block) = *fit;
            idleBytes_ -= bytes;
            idle_.erase(fit);
        } else {
            shrinkTo(peak_ - std::min(peak_, used_ + bytes));
            block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            if (block == MAP_FAILED) refuse(bytes);  // NOLINT(performance-no-int-to-ptr)
            if (bytes >= kHugePage) madvise(block, bytes, MADV_HUGEPAGE);
        }
        used_ += bytes;
        peak_ = std::max(peak_, used_);
        return block;
    }

    void give(void* block, std::size_t bytes) {
        const std::lock_guard lock(mutex_);
        used_ -= bytes;
        idleBytes_ += bytes;
        idle_.emplace(bytes, block);
    }

    void trim() {
        const std::lock_guard lock(mutex_);
        shrinkTo(0);
    }

    void forgetPeak() {
        const std::lock_guard lock(mutex_);
        peak_ = used_;
    }

    std::size_t peak() {
        const std::lock_guard lock(mutex_);
        return peak_;
    }

private:
    void shrinkTo(std::size_t bytes) {
        while (idleBytes_ > bytes) {
            munmap(idle_.begin()->second, idle_.begin()->first);
            idleBytes_ -= idle_.begin()->first;
            idle_.erase(idle_.begin());
        }
    }

    std::mutex mutex_;
    std::multimap<std::size_t, void*> idle_;
    std::size_t idleBytes_ = 0;
    std::size_t used_ = 0;
    std::size_t peak_ = 0;
};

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
    pool().forgetPeak();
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

u64 peakMemory() { return pool().peak(); }
int deviceCount() { return 1; }
void nameStage(const char* /*name*/) {}
void trimMemory() noexcept { pool().trim(); }
void synchronize() {}

std::shared_ptr<void> allocate(std::size_t bytes) {
    if (bytes < kSmallBlock) {
        void* block = std::aligned_alloc(64, divideRoundingUp<std::size_t>(bytes, 64) * 64);
        if (block == nullptr) refuse(bytes);
        return {block, std::free};
    }
    void* block = pool().take(bytes);
    return {block, [bytes](void* done) { pool().give(done, bytes); }};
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
