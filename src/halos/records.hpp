// Rows of the /Group and /Subhalo tables, which docs/properties.md defines. They travel between ranks as bytes.
#pragma once

#include <array>
#include <span>
#include <type_traits>

#include "backend/host_vector.hpp"
#include "core/physics.hpp"
#include "isohalo/catalogue.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

using Triple = std::array<double, 3>;

/// The spherical overdensities, in this order: Crit200, Crit500, Mean200, TopHat200.
inline constexpr int kOverdensityCount = 4;

/// What a group and a subhalo both have.
struct Bulk {
    i64 len = 0;
    double mass = 0;
    std::array<i64, kMaxTypes> lenByType{};
    std::array<double, kMaxTypes> massByType{};
    Triple centreOfMass{};
    Triple velocityPeculiar{};
};

struct GroupRecord : Bulk {
    u64 lowestId = 0;
    Triple position{};  ///< the central subhalo's, else the centre of mass
    Point centre{};     ///< the same on the grid
    u32 subhaloCount = 0;
    std::array<double, kOverdensityCount> sphereMass{};
    std::array<double, kOverdensityCount> sphereRadiusComoving{};
};

struct SubhaloRecord : Bulk {
    u64 mostBoundId = 0;
    Triple position{};    ///< of the member of lowest potential
    Point centre{};       ///< the same on the grid
    i32 parentRank = -1;  ///< within the group; -1 for none
    double dispersion = 0;
    Triple spinPhysical{};
    double spinParameter = 0;
    double vmaxPhysical = 0;
    double vmaxRadiusComoving = 0;
    double halfMassRadiusComoving = 0;
    std::array<double, kMaxTypes> halfMassRadiusByType{};
    double concentration = 0;
    std::array<double, 2> axisRatios{};
    Triple majorAxis{};
};

static_assert(std::is_trivially_copyable_v<GroupRecord> && std::is_trivially_copyable_v<SubhaloRecord>);

/// A sphere that most likely holds the group's four overdensity radii. Needs a critical density above 0.
Sphere firstSphere(const GroupRecord& group, const Physics& physics);

/// Writes /Group from all groups, in the catalogue's order. The spherical masses come `withSubhalos` only.
void writeGroups(CatalogueSink& sink, std::span<const GroupRecord> groups, const Physics& physics, bool withSubhalos);

/// Writes /Subhalo. Each group's subhalos are consecutive, by rank.
void writeSubhalos(CatalogueSink& sink, std::span<const GroupRecord> groups, std::span<const SubhaloRecord> subhalos,
                   const Physics& physics);

}  // namespace isohalo
