// From the datasets that each code stores for gas, stars and black holes to their physical quantities.
#pragma once

#include <functional>
#include <span>

#include "isohalo/snapshot.hpp"

namespace isohalo::io {

class StoredSnapshot;

/// Whose habits fill in what a file leaves unsaid.
enum class Family { gadget, swift, tipsy, ramses, plain };

/// What gives a file's datasets their meaning, beside its SnapshotInfo.
struct Conventions {
    Family family = Family::plain;
    Units fileUnits;  ///< before any option: a dataset's own unit is measured against these
    double adiabaticIndex = 5.0 / 3;
    double molecularWeight = 0;  ///< in proton masses; 0 where unsaid
};

/// Fills `into` for the particles of one type from `first` on.
using Values = std::function<void(std::uint64_t first, std::span<double> into)>;

/// The values of a quantity in each band; none where the snapshot cannot give it. It opens the datasets that they need,
/// and adds to the snapshot's assumptions. The snapshot must not move afterwards.
std::vector<Values> findQuantity(StoredSnapshot& snapshot, int type, Quantity quantity);

/// As in "star_formation_rate": the name of its array in messages, and in Python.
const char* keywordOf(Quantity quantity);

}  // namespace isohalo::io
