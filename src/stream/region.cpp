#include "stream/region.hpp"

#include <numeric>

namespace isohalo::BACKEND {
namespace {

/// Each batch looks through the whole scratch file's table, so their number is bounded where memory allows.
constexpr u64 kBatchesPerRank = 16;

Keys boxesAround(std::span<const u64> core, const Lattice& lattice, int steps) {
    return dilate(distinct(upload(core), lattice.keyBits()), lattice, steps);
}

}  // namespace

Region::Region(std::span<const u64> core, const Lattice& lattice, int steps)
    : lattice_(lattice), steps_(steps), boxes_(boxesAround(core, lattice, steps)), set_(boxes_) {}

void Region::count(InputPasses& passes, const std::vector<int>& types, Transport& transport, const Keeper& keep) {
    counts_ = filled<u64>(boxes_.size(), 0);
    passes.run("groups", types, [&](const PositionChunk& chunk) {
        const KeySet::Matches inside = set_.match(keysAt(chunk.positions, lattice_));
        countPlaces(inside.places, counts_);
        if (keep && !inside.items.empty()) keep(chunk, inside);
    });
    transport.sum(counts_);
}

std::vector<BoxCount> Region::counts() const {
    const std::vector<u64> boxes = download(boxes_);
    const std::vector<u64> counts = download(counts_);
    std::vector<BoxCount> both(boxes.size());
    for (std::size_t i = 0; i < both.size(); ++i) both[i] = {boxes[i], counts[i]};
    return both;
}

Batch Region::batchOf(Tasks tasks, const Buffer<Index>& places) const {
    const HostVector<u64> counts = downloadLong(gather(counts_, places));
    return {tasks, download(places), std::accumulate(counts.begin(), counts.end(), u64{0})};
}

Batch Region::batchOf(Tasks tasks, int steps) const {
    return batchOf(tasks, index().find(boxesAround(boxesOf(tasks), lattice_, steps)));
}

std::vector<Batch> Region::batchesOf(Tasks tasks, BatchSizes sizes, int ranks) const {
    std::vector<Batch> open{batchOf(tasks, sequence(boxes_.size()))};
    const u64 share = divideRoundingUp<u64>(open.back().particles, ranks);
    const u64 usual = std::min(std::max(sizes.least, share / kBatchesPerRank), sizes.most / 4 * 3 + 1);
    // The first cut gives each rank as many batches. Later cuts only mend those that came out far too large.
    u64 pieces = divideRoundingUp(share, usual) * ranks;
    std::vector<Batch> batches;
    for (bool isFirst = true; !open.empty(); isFirst = false) {
        Batch batch = std::move(open.back());
        open.pop_back();
        const Tasks own = batch.tasks;
        if (!isFirst) pieces = divideRoundingUp(batch.particles, usual);
        const bool isUneven =
            (isFirst ? pieces > 1 : batch.particles > usual / 2 * 3 + 1) && own.front().cluster != own.back().cluster;
        if (isUneven || (batch.particles > sizes.most && own.size() > 1)) {
            const std::vector<u64> weights = download(gather(counts_, index().find(upload(boxesOf(own)))));
            for (const Tasks run : cutEvenly(own, weights, std::max<u64>(pieces, 2)))
                open.push_back(batchOf(run, steps_));
            continue;
        }
        if (batch.particles > sizes.most && steps_ > 1) batch = batchOf(own, 1);
        batches.push_back(std::move(batch));
    }
    return batches;
}

}  // namespace isohalo::BACKEND
