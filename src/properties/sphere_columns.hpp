// What is measured in the spheres about a group once their radii are known. docs/properties.md has the definitions.
#pragma once

#include "properties/columns.hpp"
#include "properties/overdensity.hpp"
#include "properties/property_plan.hpp"

namespace isohalo {

/// The spheres' rows of the table of properties. These two are filled by name, and the others are summed.
std::vector<Property> sphereProperties();
inline constexpr const char *kSphereMassType = "_MassType", *kSatelliteShare = "_SatelliteMassFraction";

/// The particles that a sum over a sphere takes.
enum class SpherePart {
    inside,
    beyondCore,  ///< inside, and beyond 0.15 R500c
    around,      ///< within twice the radius, where an ellipsoid of the sphere's volume may reach
};
SpherePart partFor(Term term);

/// A group's spheres on the grid. Each holds exactly the particles of its mass.
struct GroupSpheres {
    Point centre;
    std::array<DistanceBits, kOverdensityCount> end;  ///< 0 for a sphere without mass

    static GroupSpheres of(const GroupRecord& group, const Thresholds& thresholds, const Physics& physics);
    [[nodiscard]] Shell shellOf(int k, SpherePart part = SpherePart::inside) const;
    /// The sphere that holds all particles of the plan's sums.
    [[nodiscard]] Shell reachOf(const RowPlan& plan) const;
};

/// Whether some chosen property of the spheres is summed over their particles.
bool sumsOverSpheres(const RowPlan& plan);
/// Whether a plan has this property for some sphere.
bool hasSphereColumn(const RowPlan& plan, std::string_view property);

struct SatelliteMember {
    Index group;            ///< in its batch
    DistanceBits distance;  ///< from the group's centre
    double mass;
};

}  // namespace isohalo
