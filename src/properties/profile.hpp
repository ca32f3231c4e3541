// Sets of particles sorted by distance from their centres, with the mass inside each.
// Distances are in steps of the grid, and masses in shares of the greatest particle's.
#pragma once

#include "backend/segments.hpp"
#include "properties/overdensity.hpp"

namespace isohalo::BACKEND {

DEVICE inline u64 profileKey(Index set, float squaredDistance) {
    return u64{set} << 32 | bitCast<u32>(squaredDistance);
}

/// The sums of the masses before each of masses[order[i]], and of all. Each is taken as a share of the greatest, in
/// fixed point: in units of 2^-32, or where `isFine`, what that leaves in units of 2^-64. Without `order` they are in
/// order.
Buffer<u64> runningSum(const Buffer<double>& masses, const Buffer<Index>& order, double greatest, bool isFine);

struct ProfileView {
    const u64* key;
    const u64 *coarse, *fine;  ///< running sums in fixed point, which no order changes; null where masses are equal
    const Index* start;

    [[nodiscard]] DEVICE float squaredRadius(Index i) const { return bitCast<float>(static_cast<u32>(key[i])); }
    /// The mass of item i and those of its set before it.
    [[nodiscard]] DEVICE double massThrough(Index set, Index i) const {
        const Index first = start[set];
        if (coarse == nullptr) return i + 1 - first;
        return static_cast<double>(coarse[i + 1] - coarse[first]) * 0x1p-32 +
               static_cast<double>(fine[i + 1] - fine[first]) * 0x1p-64;
    }
};

class Profile {
public:
    /// Sorts keys from profileKey(), in any order. `masses` goes with them, and is absent where all are equal.
    Profile(Buffer<u64> keys, const Buffer<double>& masses, Index setCount, double greatestMass);

    [[nodiscard]] const Segments& sets() const { return sets_; }
    [[nodiscard]] ProfileView view() const { return {keys_.data(), coarse_.data(), fine_.data(), sets_.start()}; }

    /// kOverdensityCount to a set, in the snapshot's units: the mass inside the radius at which the mean density first
    /// falls under each overdensity. 0 where the innermost kLeastInSphere particles are under it already.
    [[nodiscard]] HostVector<double> overdensityMasses(const Physics& physics) const;
    /// The same in shares, for sets that are shells around the particles of `inner`; absent for none. Where a shell has
    /// no crossing, it gives the mass up to its end.
    [[nodiscard]] HostVector<double> massesInside(const Thresholds& thresholds, const Buffer<Tally>& inner) const;

private:
    Buffer<u64> keys_, coarse_, fine_;
    Segments sets_;
};

}  // namespace isohalo::BACKEND
