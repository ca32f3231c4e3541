// The columns of /Group and /Subhalo that every run has, each declared once: its name, unit and meaning, and how it is
// measured. The records, their measuring and the datasets follow from the two lists at the end. The columns that a run
// may choose are in property_table.cpp, and docs/properties.md has definitions.
#pragma once

#include <span>

#include "properties/sums.hpp"

namespace isohalo {
namespace column {

struct ColumnInfo {
    const char* name;  ///< after the table's, as "Mass" in "GroupMass"
    const char* unit;
    const char* meaning;                     ///< "{}" stands for the table's members, or for the variant
    std::span<const Variant> variants = {};  ///< where there are some, each value is a dataset with that name added
};

/// A formula of the sums over the members, `Value of(const SetSums&)`, or for subhalos alone of BoundSums. Without
/// that function, the pass that knows the value assigns it.
template <class T>
struct Column {
    using Value = T;
    static bool isWritten(bool /*withSubhalos*/) { return true; }
};

/// Of the spheres about the central subhalo.
struct Spherical : Column<std::array<double, kOverdensityCount>> {
    static bool isWritten(bool withSubhalos) { return withSubhalos; }
};

template <class T>
using ByType = Column<std::array<T, kMaxTypes>>;

inline constexpr const char *kCount = "1", *kMass = "mass", *kComoving = "comoving length", *kSpeed = "velocity";

// Groups and subhalos

struct Len : Column<i64> {
    static constexpr ColumnInfo info{"Len", kCount, "Number of {}"};
    static Value of(const SetSums& set) { return std::reduce(set.countByType.begin(), set.countByType.end()); }
};
struct LenType : ByType<i64> {
    static constexpr ColumnInfo info{"LenType", kCount, "Number of {}, by particle type"};
    static Value of(const SetSums& set) { return set.countByType; }
};
struct Mass : Column<double> {
    static constexpr ColumnInfo info{"Mass", kMass, "Mass of the {}"};
    static Value of(const SetSums& set) { return set.mass(); }
};
struct MassType : ByType<double> {
    static constexpr ColumnInfo info{"MassType", kMass, "Mass of the {}, by particle type"};
    static Value of(const SetSums& set) {
        Value masses = set.weightByType;
        for (double& mass : masses) mass *= set.massPerWeight;
        return masses;
    }
};
struct CentreOfMass : Column<Triple> {
    static constexpr ColumnInfo info{"CM", kComoving, "Centre of mass"};
    static Value of(const SetSums& set) {
        const double* shift = set.frame.mean.x;
        return positionOf(set.physics.grid, set.frame.origin, {shift[0], shift[1], shift[2]});
    }
};

// Groups

struct GroupPos : CentreOfMass {
    static constexpr ColumnInfo info{"Pos", kComoving, "Position of the central subhalo, else the centre of mass"};
};
struct GroupVel : Column<Triple> {
    static constexpr ColumnInfo info{"Vel", "velocity * a", "Mean peculiar velocity, times the scale factor"};
    static Value of(const SetSums& set) {
        Value velocity = set.velocityPeculiar();
        for (double& component : velocity) component *= set.physics.scaleFactor;
        return velocity;
    }
};
struct SubhaloCount : Column<i64> {
    static constexpr ColumnInfo info{"Nsubs", kCount, "Number of subhalos"};
};
struct FirstSubhalo : Column<i64> {
    static constexpr ColumnInfo info{"FirstSub", kCount, "Row of the central subhalo; -1 if there is none"};
};
struct GroupOffsets : ByType<i64> {
    static constexpr ColumnInfo info{"OffsetType", kCount,
                                     "Its first particle of each type in a snapshot sorted by group"};
};
struct SphereMass : Spherical {
    static constexpr ColumnInfo info{
        "_M_", kMass, "Mass of all particles in the sphere about GroupPos whose mean density is {}", kOverdensities};
};
struct SphereRadius : Spherical {
    static constexpr ColumnInfo info{"_R_", kComoving, "Radius of the sphere about GroupPos whose mean density is {}",
                                     kOverdensities};
};

// Subhalos

struct GroupRow : Column<i64> {
    static constexpr ColumnInfo info{"GroupNr", kCount, "Row of its group"};
};
struct RankInGroup : Column<i64> {
    static constexpr ColumnInfo info{"RankInGr", kCount, "Rank in its group by mass; 0 is the central"};
};
struct ParentRank : Column<i64> {
    static constexpr ColumnInfo info{"ParentRank", kCount,
                                     "Rank in the group of the subhalo that holds it; 0 if none does"};
};
struct SubhaloOffsets : ByType<i64> {
    static constexpr ColumnInfo info{"OffsetType", kCount,
                                     "Its first particle of each type in a snapshot sorted by group and subhalo"};
};
struct MostBoundId : Column<u64> {
    static constexpr ColumnInfo info{"IDMostbound", kCount, "ID of the member of lowest total energy"};
    static Value of(const BoundSums& set) { return set.frame.id; }
};
struct SubhaloPos : Column<Triple> {
    static constexpr ColumnInfo info{"Pos", kComoving, "Position of the member of lowest potential"};
    static Value of(const BoundSums& set) { return positionOf(set.physics.grid, set.centre); }
};
struct SubhaloVel : Column<Triple> {
    static constexpr ColumnInfo info{"Vel", kSpeed, "Mean peculiar velocity"};
    static Value of(const BoundSums& set) { return set.velocityPeculiar(); }
};
struct VelDisp : Column<double> {
    static constexpr ColumnInfo info{"VelDisp", kSpeed, "One-dimensional velocity dispersion, with the Hubble flow"};
    static Value of(const BoundSums& set) { return std::sqrt(set.speedSquared() / 3); }
};
struct Spin : Column<Triple> {
    static constexpr ColumnInfo info{"Spin", "physical length * velocity",
                                     "Specific angular momentum about the centre of mass"};
    static Value of(const BoundSums& set) {
        const double unit = set.physicalPerStep();
        return {set.mean[kCross] * unit, set.mean[kCross + 1] * unit, set.mean[kCross + 2] * unit};
    }
};
struct SpinParameter : Column<double> {
    static constexpr ColumnInfo info{"SpinParameter", kCount, "Peebles' spin parameter, J sqrt(|E|) / (G M^2.5)"};
    static Value of(const BoundSums& set) {
        const double energyPerMass = (set.speedSquared() - set.mean[kMinusPotential]) / 2;
        const double attraction = set.physics.gravity * set.mass();
        const Triple spin = Spin::of(set);
        return attraction > 0 ? std::sqrt(spin[0] * spin[0] + spin[1] * spin[1] + spin[2] * spin[2]) *
                                    std::sqrt(std::fabs(energyPerMass)) / attraction
                              : 0;
    }
};
struct Vmax : Column<double> {
    static constexpr ColumnInfo info{"Vmax", kSpeed, "Greatest circular velocity about SubhaloPos"};
    static Value of(const BoundSums& set) {
        return std::sqrt(set.physics.gravity * set.peakMassOverRadius() / set.physics.scaleFactor);
    }
};
struct VmaxRadius : Column<double> {
    static constexpr ColumnInfo info{"VmaxRad", kComoving, "Radius of the greatest circular velocity"};
    static Value of(const BoundSums& set) { return set.vmaxRadiusComoving(); }
};
struct HalfMassRadius : Column<double> {
    static constexpr ColumnInfo info{"HalfmassRad", kComoving, "Radius about SubhaloPos that holds half the mass"};
    static Value of(const BoundSums& set) { return set.comoving(set.halfMassRadius); }
};
struct HalfMassRadiusType : ByType<double> {
    static constexpr ColumnInfo info{"HalfmassRadType", kComoving,
                                     "Radius about SubhaloPos that holds half the mass of each type"};
    static Value of(const BoundSums& set) {
        Value radii = set.halfMassRadiusByType;
        for (double& radius : radii) radius = set.comoving(radius);
        return radii;
    }
};
struct Concentration : Column<double> {
    static constexpr ColumnInfo info{"Concentration", kCount,
                                     "NFW concentration R200c / Rs, from Vmax / V200c; 0 where undefined"};
    static Value of(const BoundSums& set) {
        const double edgeMass = set.physics.criticalDensity > 0 ? set.mass200 : set.mass();
        const double edge = set.edgeComoving();
        const bool peaksInside = edgeMass > 0 && set.vmaxRadiusComoving() < edge;
        return peaksInside ? concentrationFromSpeeds(std::sqrt(set.peakMassOverRadius() * edge / edgeMass)) : 0;
    }
};
struct AxisRatios : Column<std::array<double, 2>> {
    static constexpr ColumnInfo info{"AxisRatios", kCount, "b/a and c/a of the mass tensor about the centre of mass"};
    static Value of(const BoundSums& set) { return set.shape.axisRatios; }
};
struct MajorAxis : Column<Triple> {
    static constexpr ColumnInfo info{"MajorAxis", kCount, "Unit vector along the longest axis"};
    static Value of(const BoundSums& set) { return set.shape.majorAxis; }
};

template <class... Own>
using WithShared = TagList<Len, LenType, Mass, MassType, CentreOfMass, Own...>;
using OfGroups = WithShared<GroupPos, GroupVel, SubhaloCount, FirstSubhalo, GroupOffsets, SphereMass, SphereRadius>;
using OfSubhalos = WithShared<GroupRow, RankInGroup, ParentRank, SubhaloOffsets, MostBoundId, SubhaloPos, SubhaloVel,
                              VelDisp, Spin, SpinParameter, Vmax, VmaxRadius, HalfMassRadius, HalfMassRadiusType,
                              Concentration, AxisRatios, MajorAxis>;

template <class Declared>
using ValueOf = typename Declared::Value;

}  // namespace column

/// A row of a table. It travels between ranks as bytes.
template <class List>
struct Record : Tagged<List, column::ValueOf> {
    using Columns = List;
    Point centre{};  ///< its Pos, on the grid

    /// Fills the columns that have a formula.
    template <class Sums>
    void evaluate(const Sums& sums) {
        List::forEach([&]<class Column>(Column column) {
            if constexpr (requires { Column::of(sums); }) this->get(column) = Column::of(sums);
        });
    }
};

using SubhaloRecord = Record<column::OfSubhalos>;

struct GroupRecord : Record<column::OfGroups> {
    u64 lowestId = 0;
    Index nodeCount = 0;  ///< of its own halo tree; 0 with --halo-tree whole
    Index newTracks = 0;  ///< that begin among its subhalos
};

}  // namespace isohalo
