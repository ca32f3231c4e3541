// A property that a run may choose, as a row of the table in property_table.cpp.
#pragma once

#include <span>
#include <string>

#include "core/physics.hpp"
#include "properties/terms.hpp"

namespace isohalo {

/// Which particles a property is measured on. A bit for each.
namespace scope {
inline constexpr unsigned kGroup = 1,  ///< a group's members
    kBound = 2,                        ///< a subhalo's
    kAperture = 4,                     ///< those of them within each of --apertures
    kProjected = 8,                    ///< the same in projection along each axis
    kTwiceHalfMass = 16,               ///< within twice the stars' half-mass radius
    kHalfMass = 32,                    ///< within that radius
    kVmax = 64,                        ///< within the radius of Vmax
    kEdge = 128,                       ///< within the R200c of the subhalo's own members
    kSphere = 256;                     ///< all particles within each overdensity radius of a group
}

// Particle types, a bit for each. Wind cells count as gas.
inline constexpr unsigned kGasBit = 1, kDarkBit = 2, kStarBit = 16, kBlackHoleBit = 32, kAnyType = 127;
/// All types, in a run that has a zoom's boundary particles.
inline constexpr unsigned kBoundaryTypes = 128 | kAnyType;

/// What a formula knows of a set.
struct Measured : Totals {
    const Physics& physics;
    double radius;  ///< of its aperture, physical
    int axis;       ///< the line of sight of a projected aperture
    double kpc;     ///< a physical kpc in the unit of `radius`, for a sphere; 0 where unknown
};

/// After each round of a Term that has several, readies a set's guide for the next, or settles it.
using Refinement = void (*)(int round, const Measured& set, Guide& guide);

struct Property {
    static constexpr int kByType = -1, kByBand = -2;

    const char* name;  ///< between the table's name and the aperture's, as "SFR" in "SubhaloSFR_30kpc"
    const char* unit;  ///< in the words that catalogue/unit_words.hpp knows
    const char* meaning;
    unsigned scopes, usualScopes;  ///< where it can be measured, and where it is by default
    unsigned types = kAnyType;
    Term term = Term::none;
    void (*formula)(const Measured& set, double* values) = nullptr;
    std::vector<Quantity> fields = {};  ///< a particle without the first is left out
    int width = 1;
    Refinement refine = nullptr;
    int onlyVariant = -1;  ///< of the spheres, the one on which it is measured; -1 for all
};

/// All properties, beside the columns of columns.hpp that every run has.
std::span<const Property> propertyTable();

/// The sum or the mean of a dataset that the user names. The caller gives it a name and a meaning.
Property propertyOfDataset(bool isMean);

inline const char* tableOf(unsigned scope) {
    return scope == scope::kGroup || scope == scope::kSphere ? "Group" : "Subhalo";
}

/// A dataset's name: TNG's where that has one, else the table's, the property's and the suffix of its particles.
std::string datasetName(const Property& property, unsigned scope, const std::string& suffix);

}  // namespace isohalo
