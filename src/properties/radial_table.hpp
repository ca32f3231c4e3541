// /Profile: what lies within each of some radii about each group.
#pragma once

#include "properties/columns.hpp"
#include "properties/property_plan.hpp"

namespace isohalo {

inline constexpr std::size_t kProfileRadii = 24;
using ProfileRadii = std::array<double, kProfileRadii>;

/// Comoving, ten to a decade from 0.01 to 2 R200c. A group without that radius has one from its size.
ProfileRadii profileRadii(const GroupRecord& group, double linkLength);

/// All particles within one radius.
struct WithinRadius {
    u64 count;
    double mass;
    std::array<double, kMaxTypes> massByType;
};

/// Adds the table's datasets to the groups' rows.
void planProfiles(RowPlan& groups, const SnapshotInfo& info);

/// Fills those datasets in a group's row.
class ProfileFiller {
public:
    ProfileFiller(const RowPlan& groups, const Physics& physics);
    void operator()(const ProfileRadii& radii, std::span<const WithinRadius> enclosed, double* row) const;

private:
    const Physics& physics_;
    std::ptrdiff_t radii_, count_, mass_, density_, speed_;  ///< offsets in the row
    std::array<std::ptrdiff_t, kMaxTypes> massOfType_{};     ///< -1 for a type that the snapshot lacks
};

}  // namespace isohalo
