#pragma once

#include "trees/halos.hpp"
#include "trees/tree_order.hpp"

namespace isohalo::trees {

/// What each halo's main branch has been through, up to that halo.
class BranchHistory {
public:
    enum Event {
        peakMass,
        peakVmax,
        halfOfPeakMass,   ///< first reached
        lastAsHost,       ///< the branch's first halo, where it never was a host
        firstInfall,      ///< the last host before its first satellite; the halo itself, where there is none
        lastMajorMerger,  ///< in which the lighter peak mass was over 0.3 of the other
        kEventCount
    };

    BranchHistory(const HaloTrees& trees, const DepthFirst& order);

    /// The node at which it happened; -1 for a merger that never did.
    [[nodiscard]] i64 nodeAt(Event event, i64 node) const;
    /// The mean growth in mass per year over that many past years, or since the branch began.
    [[nodiscard]] double growthRate(i64 node, double years) const;
    /// The same since the frame before.
    [[nodiscard]] double lastGrowthRate(i64 node) const;
    /// The same of the peak mass, since a redshift that was higher by 0.5.
    [[nodiscard]] double peakGrowthRate(i64 node) const;
    /// Vmax a dynamical time ago, or at the peak mass if that was earlier.
    [[nodiscard]] double formerVmax(i64 node) const;
    /// The last node of the branch where that merges into another, else -1.
    [[nodiscard]] i64 lastBeforeMerger(i64 node) const;

private:
    void inherit(i64 node);
    template <class Value>
    [[nodiscard]] double valueAt(i64 node, double years, Value valueOf) const;
    template <class Value>
    [[nodiscard]] double rateOver(i64 node, double years, Value valueOf) const;
    /// The node of the same main branch in another frame.
    [[nodiscard]] i64 inFrame(i64 node, i32 frame) const;

    struct Frames {
        std::array<i32, kEventCount> ofEvent{};
        i32 branchEnd = 0;
        bool wasSatellite = false;
    };

    const HaloTrees& trees_;
    const DepthFirst& order_;
    std::vector<Frames> frames_;
};

}  // namespace isohalo::trees
