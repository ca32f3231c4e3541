#include "stream/largest_need.hpp"

#include <algorithm>

namespace isohalo::BACKEND {
namespace {

/// A quarter of the 0.65 points to a cube of the linking length at which random points percolate: a group's
/// outskirts fill only part of a box.
constexpr double kDensePerLinkCube = 0.65 / 4;
/// One box for a group's sparse fringe, and one for the margin that the search keeps around it.
constexpr int kFringeSteps = 2;
constexpr int kStepsPerPass = 4;
constexpr int kMostFloodPasses = 8;
/// A lone box brings all those within kStepsPerPass, with their counts and their index.
constexpr u64 kBytesPerSeed = 64 << 10;
constexpr u64 kBytesPerFloodedBox = 1024;

/// Spreads from seeds through the dense boxes of a counted region.
class Flood {
public:
    Flood(const Region& region, double dense)
        : lattice_(region.lattice()),
          counted_(region.counts()),
          dense_(dense),
          isReached_(counted_.size()),
          summedIn_(counted_.size()) {}

    void spreadFrom(std::span<const u64> seeds) {
        const std::size_t first = reached.size();
        for (const u64 seed : seeds) reach(seed, 0);
        for (std::size_t next = first; next < reached.size(); ++next)
            lattice_.forEachBoxAround(reached[next], 1, [&](u64 box) { reach(box, dense_); });
        u64 particles = 0;
        for (std::size_t i = first; i < reached.size(); ++i) {
            lattice_.forEachBoxAround(reached[i], kFringeSteps, [&](u64 box) {
                const Index place = placeOf(box);
                isClosed = isClosed && place != kNone;
                if (place != kNone && std::exchange(summedIn_[place], first + 1) != first + 1)
                    particles += counted_[place].count;
            });
        }
        most = std::max(most, particles);
    }

    std::vector<u64> reached;
    u64 most = 0;          ///< particles in and around the boxes of one spread
    bool isClosed = true;  ///< no spread came near the edge of what was counted

private:
    [[nodiscard]] Index placeOf(u64 box) const {
        const auto found = std::ranges::lower_bound(counted_, box, {}, &BoxCount::box);
        return found != counted_.end() && found->box == box ? static_cast<Index>(found - counted_.begin()) : kNone;
    }

    void reach(u64 box, double least) {
        const Index place = placeOf(box);
        if (place == kNone || isReached_[place] || static_cast<double>(counted_[place].count) < least) return;
        isReached_[place] = true;
        reached.push_back(box);
    }

    Lattice lattice_;
    std::vector<BoxCount> counted_;
    double dense_;
    std::vector<bool> isReached_;
    std::vector<std::size_t> summedIn_;  ///< the last spread that counted each box
};

std::vector<u64> fullestBoxes(const Region& region, std::size_t most) {
    std::vector<BoxCount> counts = region.counts();
    std::ranges::stable_sort(counts, std::greater(), &BoxCount::count);
    std::vector<u64> boxes(std::min(most, counts.size()));
    for (std::size_t i = 0; i < boxes.size(); ++i) boxes[i] = counts[i].box;
    return boxes;
}

}  // namespace

u64 mostAroundOneGroup(std::span<const u64> known, const Region& counted, const GroupSearch& search) {
    const u64 workingBytes = search.plan.workingBytes;
    const auto links = [&](int axis) { return counted.lattice().spacing(axis) / search.setup.linkLength; };
    const double dense = std::max(kDensePerLinkCube * links(0) * links(1) * links(2), 1.0);
    const std::vector<u64> seeds = fullestBoxes(counted, workingBytes / kBytesPerSeed);
    std::vector<u64> core = seeds;
    core.insert(core.end(), known.begin(), known.end());
    const u64 all = search.passes.info().particleCount();
    for (int pass = 0; pass < kMostFloodPasses && core.size() <= workingBytes / kBytesPerFloodedBox; ++pass) {
        Region region(core, counted.lattice(), kStepsPerPass);
        region.count(search.passes, everyType(), search.transport);
        Flood flood(region, dense);
        flood.spreadFrom(known);
        for (const u64& seed : seeds) flood.spreadFrom({&seed, 1});
        // A chain of a few particles can lead a group through a sparse box, so a quarter is added.
        const u64 most = flood.most + flood.most / 4;
        if (flood.isClosed || most >= all) return std::min(most, all);
        core = std::move(flood.reached);
    }
    return all;
}

}  // namespace isohalo::BACKEND
