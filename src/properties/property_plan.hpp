// The properties that one run measures: the fields that they read, their sums, and their datasets. Each group and each
// subhalo has a row of doubles beside its record, in which a dataset is a range.
#pragma once

#include <string>

#include "backend/host_vector.hpp"
#include "isohalo/options.hpp"
#include "properties/property.hpp"

namespace isohalo {

/// One pass over the particles of some sets, and the values that follow from it.
struct Summation {
    struct Output {
        void (*formula)(const Measured& set, double* values);
        std::size_t offset;  ///< in the row
    };
    /// For each value of field::Type, the slot that holds a field; -1 for none.
    using Slots = std::array<int, kMaxTypes + 1>;

    Term term;
    unsigned types;
    std::vector<Slots> fields;
    Refinement refine;
    std::vector<Output> outputs{};
};

/// One choice of particles, such as those within 30 kpc, with all that is measured on it.
struct Region {
    unsigned scope;
    std::string suffix;   ///< of its datasets
    std::string meaning;  ///< of its particles
    double radius = 0;    ///< of a fixed aperture, in steps
    int axis = -1;        ///< the line of sight of a projected one
    int variant = 0;      ///< a sphere's place in kOverdensities
    double kpc = 0;       ///< in steps, for a sphere; 0 where unknown
    std::vector<Summation> summations{};
    std::vector<std::pair<std::string, std::size_t>> unsummed{};  ///< the properties of Term::none, with their offsets

    /// Of a property of Term::none in the row; -1 where it is not chosen.
    [[nodiscard]] std::ptrdiff_t offsetOf(std::string_view property) const {
        for (const auto& [name, offset] : unsummed) {
            if (name == property) return static_cast<std::ptrdiff_t>(offset);
        }
        return -1;
    }
};

struct RowColumn {
    std::string path;  ///< as "Subhalo/SubhaloSFR"
    std::string unit, meaning;
    std::size_t offset, width;
};

struct RowPlan {
    std::vector<Region> regions;  ///< none without a dataset
    std::vector<RowColumn> columns;
    std::size_t width = 0;  ///< of a row

    /// Appends a dataset to the row, and returns its offset. Its values are 0 until a pass fills them.
    std::size_t add(std::string path, std::string unit, std::string meaning, std::size_t count);
    [[nodiscard]] HostVector<double> blankRows(std::size_t count) const {
        return HostVector<double>(count * width, 0.0);
    }
};

struct PropertyPlan {
    SlotMap slots;
    u32 sphereSlots = 0;  ///< a bit for each slot that the spheres read
    RowPlan groups, subhalos;
    std::string notice;  ///< of what is left out; empty where nothing is
};

/// Collective, since it opens the fields. Throws InputError at a name that is not known, and at too many fields.
PropertyPlan planProperties(Snapshot& snapshot, const FinderOptions& options, const Physics& physics);

}  // namespace isohalo
