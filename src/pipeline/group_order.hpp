#pragma once

#include "domain/host_room.hpp"
#include "pipeline/stored_batch.hpp"

namespace isohalo::cpu {

struct CatalogueSize {
    GroupOffsets end;  ///< the offsets after the last group, and so the tables' lengths
    u64 largestGroup = 0;
};

/// Collective. Gives every batch the offsets of its groups in the catalogue's order: most members first, and then by
/// the lowest ID. Only the groups' keys travel, to the parts of a sample sort, and their offsets come back from a scan.
CatalogueSize orderGroups(HostRoom& room, std::span<StoredBatch> batches);

}  // namespace isohalo::cpu
