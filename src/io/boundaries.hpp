#pragma once

#include "isohalo/snapshot.hpp"

namespace isohalo::io {

/// Whether a sample of the particles shows that they were never kept within the snapshot's periodic box.
bool ignoresBox(Snapshot& snapshot);

}  // namespace isohalo::io
