// Checks that the numbers of a snapshot fit together. A wrong unit or convention breaks no file, and shows only here.
#pragma once

#include <span>

#include "pipeline/setup.hpp"
#include "properties/columns.hpp"

namespace isohalo {

/// Adds to the assumptions where the mass in the box disagrees with the cosmology. `massShare` is that of Spacing.
void warnOfMasses(Setup& setup, double massShare);

/// Compares the halos' speeds with their masses.
class SpeedCheck {
public:
    explicit SpeedCheck(const Setup& setup) : setup_(setup) {}

    /// Some of this rank's groups, and their subhalos.
    void add(std::span<const GroupRecord> groups, std::span<const SubhaloRecord> subhalos);
    /// Collective. Tells the observer where they disagree grossly.
    void warn(const RunOptions& run) const;

private:
    /// All in particles. Small halos are too noisy to judge, and are left out of `judged` and `cold`.
    struct Counts {
        i64 judged = 0;  ///< in groups
        i64 bound = 0;
        i64 cold = 0;  ///< in subhalos whose members move far more slowly than on a circular orbit

        Counts operator+(const Counts& other) const {
            return {judged + other.judged, bound + other.bound, cold + other.cold};
        }
    };

    const Setup& setup_;
    Counts counts_;
};

}  // namespace isohalo
