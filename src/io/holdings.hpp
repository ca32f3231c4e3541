#pragma once

#include <array>
#include <vector>

#include "particles/fields.hpp"

namespace isohalo::io {

/// Who holds the particles of a snapshot that lies in the ranks' memories. Each type's particles are counted rank by
/// rank. Their input rows go rank by rank too, and within a rank type by type.
class Holdings {
public:
    using Counts = std::array<u64, kMaxTypes>;

    Holdings(const std::vector<Counts>& byRank, int rank);

    /// This rank's particles of a type, among all of that type.
    [[nodiscard]] const InputChunk& own(int type) const { return own_.at(type); }
    /// The input row of the first of those.
    [[nodiscard]] u64 firstRow(int type) const { return starts_[std::size_t{kMaxTypes} * rank_ + type]; }
    [[nodiscard]] const Counts& totals() const { return totals_; }
    [[nodiscard]] int typeOfRow(u64 row) const;
    /// Where each rank's rows begin, and last where they end.
    [[nodiscard]] std::vector<u64> rankStarts() const;
    [[nodiscard]] u64 mostOfARank() const { return most_; }

    /// This rank's particles of a type that have input rows in [first, end). There may be none.
    [[nodiscard]] InputChunk ownWithin(int type, u64 first, u64 end) const;
    /// The input row of the first particle of a chunk of this rank's.
    [[nodiscard]] u64 rowOf(const InputChunk& chunk) const {
        return firstRow(chunk.type) + chunk.first - own(chunk.type).first;
    }

private:
    int rank_;
    std::vector<u64> starts_{0};
    std::array<InputChunk, kMaxTypes> own_{};
    Counts totals_{};
    u64 most_ = 0;
};

/// Null for a snapshot of which every rank can read all.
const Holdings* holdingsOf(const Snapshot& snapshot);
/// The input row of a chunk's first particle, in any snapshot.
u64 inputRowOf(const Snapshot& snapshot, const InputChunk& chunk);

}  // namespace isohalo::io
