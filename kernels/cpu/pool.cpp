#include "cpu/pool.hpp"

#include <fmt/format.h>
#include <malloc.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <mutex>

#include "backend/backend.hpp"
#include "cpu/shelves.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cpu {
namespace {

[[noreturn]] void refuse(std::size_t bytes) {
    throw OutOfMemory(fmt::format("cannot allocate {} MiB more; give a budget with --memory", 1 + (bytes >> 20)));
}

/// Within one mapping of the system's.
struct Piece {
    char* start;
    std::size_t bytes;
};

/// Fresh pages cost a fault and a clearing each. So a large block is put together from idle pages, which the system
/// moves without a copy where too few lie side by side, and the pool never holds more than was once in use.
class Pool {
public:
    /// Whole huge pages, in pieces that follow each other.
    std::vector<Piece> take(std::size_t bytes) {
        const std::lock_guard lock(mutex_);
        std::vector<Piece> pieces;
        if (char* start = tightestRun(bytes)) {
            for (std::size_t taken = 0; taken < bytes; taken += pieces.back().bytes)
                pieces.push_back(cutFrom(idle_.find(start + taken), bytes - taken));
            return pieces;
        }
        Piece rest = takeFresh(bytes);
        while (rest.bytes > 0 && !idle_.empty()) {
            const Piece piece = cutFrom(std::ranges::max_element(idle_, {}, &Idle::value_type::second), rest.bytes);
            move(piece, rest.start);
            pieces.push_back({rest.start, piece.bytes});
            rest = {rest.start + piece.bytes, rest.bytes - piece.bytes};
        }
        if (rest.bytes > 0) pieces.push_back(rest);
        return pieces;
    }

    void give(const std::vector<Piece>& pieces) {
        const std::lock_guard lock(mutex_);
        for (const Piece piece : pieces) idle_.emplace(piece.start, piece.bytes);
    }

    /// Unmapping shuts other threads out, so they first give back the pages together.
    void trim() {
        const std::lock_guard lock(mutex_);
#pragma omp parallel if (idle_.size() > 1)
        for (const auto& piece : idle_) {
#pragma omp single nowait
            madvise(piece.first, piece.second, MADV_DONTNEED);
        }
        for (auto run = idle_.begin(); run != idle_.end();) {
            const Piece whole = passRun(run);
            munmap(whole.start, whole.bytes);
        }
        idle_.clear();
        dropUntouched();
    }

private:
    using Idle = std::map<char*, std::size_t>;

    /// Moves `next` past the pieces that lie side by side from there, and returns their span.
    Piece passRun(Idle::iterator& next) {
        Piece run{next->first, 0};
        for (; next != idle_.end() && next->first == run.start + run.bytes; ++next) run.bytes += next->second;
        return run;
    }

    /// The start of the shortest run that holds `bytes`, or null.
    char* tightestRun(std::size_t bytes) {
        Piece best{nullptr, ~std::size_t{0}};
        for (auto next = idle_.begin(); next != idle_.end();) {
            const Piece run = passRun(next);
            if (run.bytes >= bytes && run.bytes < best.bytes) best = run;
        }
        return best.start;
    }

    Piece cutFrom(Idle::iterator place, std::size_t most) {
        const auto [start, bytes] = *place;
        idle_.erase(place);
        if (bytes > most) idle_.emplace(start + most, bytes - most);
        return {start, std::min(bytes, most)};
    }

    /// A network library may have split a piece's mapping. Then it cannot move, and fresh pages take its place.
    static void move(Piece piece, char* to) {
        if (mremap(piece.start, piece.bytes, piece.bytes, MREMAP_MAYMOVE | MREMAP_FIXED, to) == to) return;
        munmap(piece.start, piece.bytes);
        if (mmap(to, piece.bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != to)
            refuse(piece.bytes);
    }

    static char* map(std::size_t bytes) {
        void* mapped = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (mapped == MAP_FAILED) refuse(bytes);
        return static_cast<char*>(mapped);
    }

    static Piece mapFresh(std::size_t bytes) {
        const auto toHugePage = [](char* place) { return -reinterpret_cast<std::uintptr_t>(place) % kHugePage; };
        char* start = map(bytes);
        if (toHugePage(start) > 0) {  // Linux aligns it from 6.7 on
            munmap(start, bytes);
            start = map(bytes + kHugePage);
            const std::size_t before = toHugePage(start);
            if (before > 0) munmap(start, before);
            start += before;
            munmap(start + bytes, kHugePage - before);
        }
        madvise(start, bytes, MADV_HUGEPAGE);
        return {start, bytes};
    }

    /// Short pieces share a mapping, which saves each two calls on the system.
    Piece takeFresh(std::size_t bytes) {
        constexpr std::size_t kShared = 16 * kHugePage;
        if (bytes > kShared / 4) return mapFresh(bytes);
        if (untouched_.bytes < bytes) {
            dropUntouched();
            untouched_ = mapFresh(kShared);
        }
        const Piece piece{untouched_.start, bytes};
        untouched_ = {untouched_.start + bytes, untouched_.bytes - bytes};
        return piece;
    }

    void dropUntouched() {
        if (untouched_.bytes > 0) munmap(untouched_.start, untouched_.bytes);
        untouched_ = {};
    }

    std::mutex mutex_;
    Piece untouched_{};
    Idle idle_;
};

Pool& pool() {
    static Pool instance;
    return instance;
}

/// Blocks under a huge page share the pool's pages, where malloc would fault in small ones and hand them back again.
class SharedPages {
public:
    Shelves::Handle take(std::size_t bytes) {
        const std::lock_guard lock(mutex_);
        return shelves_.take(bytes, [] { return pool().take(kHugePage).front().start; });
    }

    void give(Shelves::Handle block) {
        const std::lock_guard lock(mutex_);
        if (char* page = shelves_.give(block)) pool().give({{page, kHugePage}});
    }

private:
    std::mutex mutex_;
    Shelves shelves_;
};

SharedPages& sharedPages() {
    static SharedPages instance;
    return instance;
}

std::atomic<u64> bytesInUse = 0;
u64 mostBytesInUse = 0;

void countIn(std::size_t bytes) { fetchMax(&mostBytesInUse, bytesInUse += bytes); }

/// Has a shared pointer keep its counts in a shelved block's own record, and give the block back along with them.
template <class Counts>
struct InRecord {
    using value_type = Counts;  // NOLINT(readability-identifier-naming): the standard's name

    explicit InRecord(Shelves::Handle own) : block(own) {}
    template <class Other>
    explicit InRecord(const InRecord<Other>& other) : block(other.block) {}

    Counts* allocate(std::size_t /*one*/) {
        static_assert(sizeof(Counts) <= sizeof block->takersRoom && alignof(Counts) <= alignof(void*));
        countIn(block->bytes);
        return reinterpret_cast<Counts*>(&block->takersRoom);
    }
    void deallocate(Counts* /*counts*/, std::size_t /*one*/) {
        bytesInUse -= block->bytes;
        sharedPages().give(block);
    }
    bool operator==(const InRecord&) const = default;

    Shelves::Handle block;
};

template <class Release>
std::shared_ptr<void> counted(void* block, std::size_t bytes, Release release) {
    countIn(bytes);
    return {block, [bytes, release = std::move(release)](void* /*block*/) {
                bytesInUse -= bytes;
                release();
            }};
}

}  // namespace

void forgetPeakMemory() { atomicStore(&mostBytesInUse, bytesInUse.load()); }
u64 peakMemory() { return atomicLoad(&mostBytesInUse); }

void trimPool() noexcept { pool().trim(); }

void trimMemory() noexcept {
    trimPool();
#ifdef __GLIBC__
    malloc_trim(0);  // short lists on the host
#endif
}

std::shared_ptr<void> allocate(std::size_t bytes) {
    if (bytes == 0) return {};
    if (ISOHALO_SANITIZED && bytes < kHugePage) {  // a sanitizer sees the ends of malloc's blocks alone
        void* block = std::malloc(bytes);
        if (block == nullptr) refuse(bytes);
        return counted(block, bytes, [block] { std::free(block); });
    }
    if (bytes < kHugePage) {
        Shelves::Handle block = sharedPages().take(divideRoundingUp(bytes, kCacheLine) * kCacheLine);
        return {block->start, [](void* /*start*/) {}, InRecord<char>(block)};
    }
    // Arrays that all began on a page would compete for the same lines of the cache.
    static std::atomic<std::size_t> turn = 0;
    const std::size_t whole = divideRoundingUp(bytes, kHugePage) * kHugePage;
    const std::size_t shift = std::min(turn++ % 32 * 17, (whole - bytes) / kCacheLine) * kCacheLine;
    const std::vector<Piece> pieces = pool().take(whole);
    return counted(pieces.front().start + shift, bytes, [pieces] { pool().give(pieces); });
}

}  // namespace isohalo::cpu
