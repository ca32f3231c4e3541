#pragma once

#include "pipeline/chunk_reading.hpp"
#include "pipeline/job.hpp"
#include "pipeline/row_choice.hpp"

namespace isohalo::BACKEND {

/// A snapshot of arrays that lie in the back end's memory already.
class ResidentSnapshot {
public:
    virtual ~ResidentSnapshot() = default;
    /// In place of readPage().
    virtual StoredParticles load(Job& job, std::span<const int> types, Index page, LoadDigest& digest) = 0;
    /// Finds a chunk's rows in the arrays, a bounded number at a time.
    virtual void forEachSlice(const InputChunk& chunk, const RowVisitor& visit) const = 0;
};

}  // namespace isohalo::BACKEND
