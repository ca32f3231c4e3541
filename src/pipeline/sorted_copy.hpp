#pragma once

#include "catalogue/sorted_snapshot.hpp"
#include "domain/host_rows.hpp"
#include "io/holdings.hpp"
#include "pipeline/stored_batch.hpp"

namespace isohalo::cpu {

/// The snapshot sorted by group. Each type has its members in the order of /IDs, and then its other particles in input
/// order, so the catalogue's offsets and lengths by type slice it. Every rank reads an even share of the input, or
/// what it holds, and sends each particle to the rank that holds its row of the copy.
class SortedCopy {
public:
    /// Collective. Tells the ranks that will read the members where these go. `end` is the offsets after the last
    /// group.
    SortedCopy(Snapshot& snapshot, HostRoom& room, std::span<const StoredBatch> batches, const GroupOffsets& end,
               bool idsRepeat);

    /// Collective.
    void write(Hdf5Output& output);

private:
    /// Calls f(rows of the type in the input, their rows in the copy) for this rank's share. All bits are set for a
    /// particle in no group.
    void forEachShare(int type, const std::function<void(RowRange, const Buffer<u64>&)>& f) const;
    void copy(int type, std::span<const CopiedDataset> datasets, Hdf5Output& output) const;

    Snapshot& snapshot_;
    HostRoom& room_;
    io::Holdings holdings_;
    std::array<u64, kMaxTypes> firstLoose_{};  ///< in the copy: of this rank's particles that are in no group
    HostRows destinations_;
};

}  // namespace isohalo::cpu
