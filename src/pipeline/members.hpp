// Brings the particles of each set, a group as a rule, together in one batch on one rank.
#pragma once

#include "domain/placement.hpp"
#include "halos/halos.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// What the halo tree says of each particle.
struct TreeLabels {
    Labels node;
    Paged<u8> isPeak;
};

struct MemberSource {
    Clouds primaries, secondaries;
    Labels sets;  ///< none is empty
    Index setCount;
    TreeLabels tree;  ///< may be absent
};

struct Batch {
    Members members;
    Buffer<u64> row;
};

class MemberExchange {
public:
    /// Lets go of each column once it is sent, which frees those that the job no longer holds.
    MemberExchange(Job& job, MemberSource source);

    [[nodiscard]] const Placement& placement() const { return placement_; }
    /// Each of this rank's batches in turn, once.
    Batch receive(Index batch);

private:
    void send(Cloud& cloud, Stored<Index>& sets, Stored<Index> nodes, Stored<u8> isPeak);
    template <class Function>
    void forEachExchange(Function f);

    Job& job_;
    Placement placement_;
    Buffer<Index> slotOfSet_, firstSlot_;
    Exchange<u32> x_, y_, z_, slot_, node_;
    Exchange<u64> id_, row_;
    Exchange<Velocity> velocity_;
    Exchange<double> mass_;
    Exchange<u8> type_, isPeak_;
};

/// What turns a batch of whole groups into subhalos.
using HaloFinder = std::function<Halos(Members&, const Branches&, const Physics&)>;

/// As runFinder(request), with another finder in the place of findSubhalos, or with none. Without a tree it gets no
/// branches and no nodes.
Summary runFinder(const Request& request, const HaloFinder& findHalos);

/// Keeps the flagged members, and the sets that still have any.
Batch keepMembers(const Batch& batch, const Buffer<u8>& flags);

}  // namespace isohalo::BACKEND
