#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "isohalo/catalogue.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

/// For each row of a sorted copy of one type, the particle's index within that type in the input.
using RowOrder = std::vector<std::uint64_t>;

/// Each type's members in the order of /IDs/ID, then its other particles in input order. So the catalogue's offsets and
/// lengths by type slice the copy. It needs /Particles, because IDs may repeat.
std::array<RowOrder, kMaxTypes> memberOrder(const Catalogue& catalogue, const SnapshotInfo& info);

}  // namespace isohalo
