#include "trees/branch_history.hpp"

#include <algorithm>

namespace isohalo::trees {
namespace {

constexpr double kMajorMergerRatio = 0.3;

/// Linear between the frames, for a scale that is not beyond the last.
double yearsAtScale(const std::vector<Epoch>& epochs, double scale) {
    const auto later = std::ranges::lower_bound(epochs.begin(), epochs.end() - 1, scale, {}, &Epoch::scale);
    if (later == epochs.begin()) return later->years;
    const Epoch& earlier = later[-1];
    return earlier.years + (later->years - earlier.years) * (scale - earlier.scale) / (later->scale - earlier.scale);
}

}  // namespace

BranchHistory::BranchHistory(const HaloTrees& trees, const DepthFirst& order)
    : trees_(trees), order_(order), frames_(trees.halos.size()) {
    for (auto node = order.nodes.rbegin(); node != order.nodes.rend(); ++node) inherit(*node);
    for (const i64 node : order.nodes) {
        const bool goesOn = trees.links.isMainProgenitor(node);
        frames_[node].branchEnd = goesOn ? frames_[trees.links.descendant[node]].branchEnd : trees.halos[node].frame;
    }
}

/// Its progenitors are done.
void BranchHistory::inherit(i64 node) {
    const Halo& halo = trees_.halos[node];
    const i64 main = trees_.links.firstProgenitor[node];
    Frames& own = frames_[node];
    const auto haloAt = [&](Event event, i64 of) -> const Halo& { return trees_.halos[nodeAt(event, of)]; };
    if (main >= 0) {
        own = frames_[main];
    } else {
        own.ofEvent.fill(halo.frame);
        own.ofEvent[lastMajorMerger] = -1;
    }
    if (halo.mass > haloAt(peakMass, node).mass) own.ofEvent[peakMass] = halo.frame;
    if (halo.vmax > haloAt(peakVmax, node).vmax) own.ofEvent[peakVmax] = halo.frame;
    while (own.ofEvent[halfOfPeakMass] < own.ofEvent[peakMass] &&
           haloAt(halfOfPeakMass, node).mass < haloAt(peakMass, node).mass / 2)
        ++own.ofEvent[halfOfPeakMass];
    own.wasSatellite = own.wasSatellite || halo.parent >= 0;
    if (halo.parent < 0 && !trees_.isPhantom(node)) {
        own.ofEvent[lastAsHost] = halo.frame;
        if (!own.wasSatellite) own.ofEvent[firstInfall] = halo.frame;
    }
    if (main < 0) return;
    for (i64 other = trees_.links.nextProgenitor[main]; other >= 0; other = trees_.links.nextProgenitor[other]) {
        const auto [light, heavy] = std::minmax(haloAt(peakMass, main).mass, haloAt(peakMass, other).mass);
        if (light > kMajorMergerRatio * heavy) own.ofEvent[lastMajorMerger] = halo.frame;
    }
}

i64 BranchHistory::inFrame(i64 node, i32 frame) const {
    return order_.nodes[order_.places[node] + trees_.halos[node].frame - frame];
}

i64 BranchHistory::nodeAt(Event event, i64 node) const {
    const i32 frame = frames_[node].ofEvent[event];
    return frame < 0 ? -1 : inFrame(node, frame);
}

/// Linear in time between the frames, at a time within the branch's life.
template <class Value>
double BranchHistory::valueAt(i64 node, double years, Value valueOf) const {
    const auto first = trees_.epochs.begin() + trees_.halos[order_.nodes[order_.mainLeaf[node]]].frame;
    const auto later =
        std::ranges::lower_bound(first, trees_.epochs.begin() + trees_.halos[node].frame, years, {}, &Epoch::years);
    const auto frame = static_cast<i32>(later - trees_.epochs.begin());
    const double value = valueOf(inFrame(node, frame));
    if (later == first || later->years <= years) return value;
    return value +
           (valueOf(inFrame(node, frame - 1)) - value) * (later->years - years) / (later->years - later[-1].years);
}

template <class Value>
double BranchHistory::rateOver(i64 node, double years, Value valueOf) const {
    const double now = trees_.epochOf(node).years;
    const double then = std::max(now - years, trees_.epochOf(order_.nodes[order_.mainLeaf[node]]).years);
    return then < now ? (valueOf(node) - valueAt(node, then, valueOf)) / (now - then) : 0;
}

double BranchHistory::growthRate(i64 node, double years) const {
    return rateOver(node, years, [this](i64 at) { return double{trees_.halos[at].mass}; });
}

double BranchHistory::lastGrowthRate(i64 node) const {
    const i64 main = trees_.links.firstProgenitor[node];
    return main < 0 ? 0 : growthRate(node, trees_.epochOf(node).years - trees_.epochOf(main).years);
}

double BranchHistory::peakGrowthRate(i64 node) const {
    const Epoch& now = trees_.epochOf(node);
    const double then = yearsAtScale(trees_.epochs, now.scale / (1 + now.scale / 2));
    return rateOver(node, now.years - then, [this](i64 at) { return double{trees_.halos[nodeAt(peakMass, at)].mass}; });
}

double BranchHistory::formerVmax(i64 node) const {
    const Epoch& now = trees_.epochOf(node);
    const double then = std::min(now.years - now.dynamicalYears, trees_.epochOf(nodeAt(peakMass, node)).years);
    return valueAt(node, then, [this](i64 at) { return double{trees_.halos[at].vmax}; });
}

i64 BranchHistory::lastBeforeMerger(i64 node) const {
    const i64 last = inFrame(node, frames_[node].branchEnd);
    return trees_.links.descendant[last] >= 0 ? last : -1;
}

}  // namespace isohalo::trees
