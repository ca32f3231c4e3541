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

struct Batch {
    Members members;
    Buffer<Index> set;  ///< each member's, counted within the batch
    Buffer<u64> row;
};

class MemberMail {
public:
    /// `tree` may be null. Sets must not be empty.
    MemberMail(Job& job, const Labels& sets, Index setCount, const TreeLabels* tree);

    [[nodiscard]] const Placement& placement() const { return placement_; }
    /// Each of this rank's batches in turn, once.
    Batch receive(Index batch);

private:
    void send(const Cloud& cloud, const Buffer<Index>& sets, const Buffer<Index>& nodes, const Buffer<u8>& isPeak);
    template <class Function>
    void forEachMail(Function f);

    Job& job_;
    Placement placement_;
    Buffer<Index> slotOfSet_, firstSlot_;
    Mail<u32> x_, y_, z_, slot_, node_;
    Mail<u64> id_, row_;
    Mail<Velocity> velocity_;
    Mail<double> mass_;
    Mail<u8> type_, isPeak_;
};

/// What turns a batch of whole groups into subhalos.
using HaloFinder = std::function<Halos(const Members&, const Branches&, const Physics&)>;

/// As search(request), with another finder in the place of findSubhalos, or with none. Without a tree it gets no
/// branches and no nodes.
Summary search(const Request& request, const HaloFinder& findHalos);

/// Keeps the flagged members, and the sets that still have any.
Batch keepMembers(const Batch& batch, const Buffer<u8>& flags);

}  // namespace isohalo::BACKEND
