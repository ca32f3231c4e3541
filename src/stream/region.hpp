// A part of space, made of boxes of a lattice, and the particles in it.
#pragma once

#include <optional>

#include "ranks/transport.hpp"
#include "stream/keys.hpp"
#include "stream/passes.hpp"
#include "stream/sample.hpp"

namespace isohalo::BACKEND {

struct BoxCount {
    u64 box, count;
};

class Region {
public:
    /// The boxes within `steps` of the core's.
    Region(std::span<const u64> core, const Lattice& lattice, int steps);

    /// Collective: one pass over all types. Empty where there are more than `most`; else the first rank gets them.
    std::optional<Sample> collect(Passes& passes, Transport& transport, u64 most);
    /// After a collect() that found too many: the particles of all ranks in a region that lies within this one.
    [[nodiscard]] u64 particlesIn(const Region& inner) const;
    /// After such a collect(): the particles of all ranks in each box, by ascending key.
    [[nodiscard]] std::vector<BoxCount> counts() const;

    [[nodiscard]] const Lattice& lattice() const { return lattice_; }
    [[nodiscard]] KeyIndex::View core() const { return core_.view(); }
    [[nodiscard]] KeyIndex::View all() const { return all_.view(); }

private:
    Lattice lattice_;
    Keys boxes_;
    KeyIndex core_;
    KeyIndex all_;
    Buffer<u64> counts_;
};

}  // namespace isohalo::BACKEND
