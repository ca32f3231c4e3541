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

std::vector<Batch> Region::cut(const Batch& batch, u64 pieces, BatchSizes sizes) const {
    const Tasks tasks = batch.tasks;
    const bool isOneCluster = tasks.front().cluster == tasks.back().cluster;
    const bool isOptional = isOneCluster && batch.particles <= sizes.mostForOneHalo;
    // Fragments that touch may be of one group, which would then be linked once for each.
    if (pieces < 2 || tasks.size() < 2 || (isOptional && tasks.front().anchor != Task::kAnyGroup)) return {};
    std::vector<Batch> batches;
    u64 particles = 0;
    for (const Tasks run : cutEvenly(tasks, download(gather(counts_, set_.find(upload(boxesOf(tasks))))), pieces))
        particles += batches.emplace_back(batchOf(run, steps_)).particles;
    // A web of many halos can be cut. The pieces of a single one overlap too much.
    if (isOptional && particles > batch.particles + batch.particles / 2) batches.clear();
    return batches;
}

std::vector<Batch> Region::batchesOf(Tasks tasks, BatchSizes sizes, int ranks) const {
    std::vector<Batch> open{batchOf(tasks, sequence(boxes_.size()))};
    const u64 share = divideRoundingUp<u64>(open.back().particles, ranks);
    const u64 usual = std::min(std::max(sizes.least, share / kBatchesPerRank), sizes.most / 4 * 3 + 1);
    const u64 tolerated = std::min(usual + usual / 2, sizes.most);
    std::vector<Batch> batches;
    for (bool isFirst = true; !open.empty(); isFirst = false) {
        Batch batch = std::move(open.back());
        open.pop_back();
        // The first cut gives each rank as many batches. Later ones only mend those that came out far too large.
        u64 pieces = isFirst ? divideRoundingUp(share, usual) * ranks : 1;
        if (batch.particles > tolerated) pieces = std::max({pieces, divideRoundingUp(batch.particles, usual), u64{2}});
        std::vector<Batch> smaller = cut(batch, pieces, sizes);
        if (smaller.empty())
            batches.push_back(batch.particles > sizes.mostForOneHalo && steps_ > 1 ? batchOf(batch.tasks, 1)
                                                                                   : std::move(batch));
        std::ranges::move(smaller, std::back_inserter(open));
    }
    return batches;
}

}  // namespace isohalo::BACKEND
