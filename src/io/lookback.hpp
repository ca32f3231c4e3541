#pragma once

#include <vector>

#include "isohalo/snapshot.hpp"

namespace isohalo::io {

/// The time from an earlier scale factor to the cosmology's own, in units of 1 / H0. It has the same bits on every
/// machine.
class Lookback {
public:
    explicit Lookback(const Cosmology& cosmology);

    /// From 0 or less, the age of the universe. From a later scale factor, 0.
    [[nodiscard]] double since(double scaleFactor) const;

private:
    double now_;
    /// At even steps of x = sqrt(a / now), in which the time is smooth down to a = 0: it, and its fall over one step.
    std::vector<double> times_, slopes_;
};

}  // namespace isohalo::io
