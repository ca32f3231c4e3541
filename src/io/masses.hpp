#pragma once

#include <array>
#include <optional>

#include "io/stored_snapshot.hpp"

namespace isohalo::io {

using TypeMasses = std::array<double, kMaxTypes>;

/// The total mass of each type, estimated from a sample where the particles are many. It is 0 only if none has mass.
/// With `precisely`, masses that vary within the sample are all read.
TypeMasses surveyMasses(StoredSnapshot& snapshot, bool precisely);

/// Gives a mass to each type that has none: `chosen`, else an assumed one.
void assumeMissingMasses(SnapshotInfo& info, const TypeMasses& totals, std::optional<double> chosen);

}  // namespace isohalo::io
