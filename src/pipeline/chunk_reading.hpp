// What the loading of particles does with one chunk on the host, whichever the back end.
#pragma once

#include <cmath>

#include "pipeline/input_chunks.hpp"

namespace isohalo {

/// What a job must know of all its particles once they are read.
struct LoadDigest {
    u64 leastId = ~u64{0}, greatestId = 0;
    u64 idHashes = 0;         ///< the sum over a range of IDs follows from its ends
    float greatestSpeed = 0;  ///< along any axis

    HOST_DEVICE void addId(u64 id) { add({id, id, mixBits(id + 1) - mixBits(id), 0}); }
    HOST_DEVICE void add(const LoadDigest& other) {
        leastId = std::min(leastId, other.leastId);
        greatestId = std::max(greatestId, other.greatestId);
        idHashes += other.idHashes;
        greatestSpeed = std::max(greatestSpeed, other.greatestSpeed);
    }
    /// Tells, without a sort, that so many IDs are a range of integers with each one once, as most are.
    [[nodiscard]] bool idsFormRange(u64 count) const {
        return leastId <= greatestId && greatestId - leastId == count - 1 &&
               idHashes == mixBits(greatestId + 1) - mixBits(leastId);
    }
};

template <class T>
using Pointer = T*;
/// Where a chunk's values of each field go; null for a field that is not read.
using FieldPointers = ParticleTable<Pointer>;

/// Converts and checks on the host. The positions are read unless their span is empty.
void readChunk(Snapshot& snapshot, const SlotMap& slots, const InputChunk& chunk, std::span<double> positions,
               const FieldPointers& into);

LoadDigest digestOf(const FieldPointers& fields, std::size_t count);

/// As readOnThreads() for all chunks, with a call of `poll` about each second.
void readInRounds(int readers, const InputChunks& chunks, const std::function<void(std::size_t, int)>& read,
                  const std::function<void()>& poll);

}  // namespace isohalo
