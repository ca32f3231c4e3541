// The chosen properties of bound sets, whole and within apertures.
#pragma once

#include "properties/columns.hpp"
#include "properties/profile.hpp"
#include "properties/summation.hpp"

namespace isohalo::BACKEND {

/// The sets' members by distance from their centres, in projection along `axis` unless that is -1. `byType` makes
/// kMaxTypes sets of each, where the particles have types.
Profile profileAbout(const Buffer<Point>& centres, const MeasuredSets& input, bool byType, int axis = -1);

/// In steps, of a set's items before `end`: midway between the particles on either side of half their mass.
DEVICE inline double halfMassRadius(const ProfileView& profile, Index set, Index end) {
    const Index first = profile.start[set];
    if (first == end) return 0.0;
    const double half = profile.massThrough(set, end - 1) / 2;
    const Index beyond = partitionPoint(first, end - 1, [&](Index i) { return profile.massThrough(set, i) <= half; });
    const auto radius = [&](Index i) { return sqrt(static_cast<double>(profile.squaredRadius(i))); };
    return (radius(beyond) + (beyond > first ? radius(beyond - 1) : 0.0)) / 2;
}

/// Fills the rows of subhalos whose records are complete.
struct SubhaloRows {
    const RowPlan& plan;
    const MeasuredSets& input;
    std::span<const SubhaloRecord> records;
    std::span<const double> edges;  ///< each one's own R200c, comoving
    std::span<double> rows;

    /// The masses and half-mass radii of the apertures along `axis`, which are ranges of that profile by type.
    void fillFromProfile(const Profile& byType, int axis) const;
    /// The same of all projected apertures, which cost a sort for each axis.
    void fillProjected(const Buffer<Point>& centres) const;
    void fillSums() const;

private:
    [[nodiscard]] HostVector<Aperture> aperturesOf(const Region& region) const;
};

}  // namespace isohalo::BACKEND
