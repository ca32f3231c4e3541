// A part of space, made of boxes of a lattice, and the count of particles in each.
#pragma once

#include "ranks/transport.hpp"
#include "stream/key_set.hpp"
#include "stream/keys.hpp"
#include "stream/passes.hpp"
#include "stream/tasks.hpp"

namespace isohalo::BACKEND {

struct BoxCount {
    u64 box, count;
};

/// A box's *place* is its number among the region's, by ascending key.
class Region {
public:
    /// Gets the particles of a chunk that lie in the region, and a few whose place is kNone.
    using Keeper = std::function<void(const PositionChunk&, const KeySet::Matches&)>;

    /// The boxes within `steps` of the core's.
    Region(std::span<const u64> core, const Lattice& lattice, int steps);

    /// Collective: one pass, which counts the particles of `types` on all ranks.
    void count(InputPasses& passes, const std::vector<int>& types, Transport& transport, const Keeper& keep = {});
    /// After count(), by ascending key.
    [[nodiscard]] std::vector<BoxCount> counts() const;
    /// After count(): batches of the tasks whose boxes are the core, enough for `ranks`. A lone task that has too many
    /// particles gets a narrower margin, and may still have too many.
    [[nodiscard]] std::vector<Batch> batchesOf(Tasks tasks, BatchSizes sizes, int ranks) const;

    [[nodiscard]] const Lattice& lattice() const { return lattice_; }
    [[nodiscard]] const Keys& boxes() const { return boxes_; }
    [[nodiscard]] const KeySet& index() const { return set_; }

private:
    [[nodiscard]] Batch batchOf(Tasks tasks, const Buffer<Index>& places) const;
    [[nodiscard]] Batch batchOf(Tasks tasks, int steps) const;
    /// About `pieces` batches in place of one, or none where it is better left whole.
    [[nodiscard]] std::vector<Batch> cut(const Batch& batch, u64 pieces, BatchSizes sizes) const;

    Lattice lattice_;
    int steps_;
    Keys boxes_;
    KeySet set_;
    Buffer<u64> counts_;
};

}  // namespace isohalo::BACKEND
