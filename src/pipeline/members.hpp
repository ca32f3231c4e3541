// Brings the particles of each set, a group as a rule, together in one batch on one rank.
#pragma once

#include "domain/placement.hpp"
#include "halos/subhalos.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// What the halo tree says of each particle.
struct TreeLabels {
    Labels node;
    Paged<u8> isPeak;
};

struct MemberSource {
    PagedParticles primaries, secondaries;
    Labels sets;  ///< none is empty
    Index setCount;
    TreeLabels tree;  ///< may be absent
};

class MemberExchange {
public:
    /// Sends all members. Lets go of each field once it is sent, which frees those that the job no longer holds.
    MemberExchange(Job& job, MemberSource source);

    [[nodiscard]] const Placement& placement() const { return placement_; }
    /// The members of one of this rank's batches. Each batch is received once, in order.
    Members receive(Index batch);

private:
    void send(StoredParticles& particles, Stored<Index>& sets, Stored<Index> nodes, Stored<u8> isPeak);
    template <class Function>
    void forEachExchange(Function f);

    Job& job_;
    Placement placement_;
    Buffer<Index> slotOfSet_, firstSlot_;
    ParticleTable<Exchange> fields_;
    Exchange<Index> slot_, node_;
    Exchange<u8> isPeak_;
};

/// What finds the subhalos in a batch of whole groups.
using HaloFinder = std::function<Subhalos(Members&, const Branches&, const Physics&)>;

/// As runFinder(request), with another finder in the place of findSubhalos, or with none. Without a halo tree it gets
/// no branches and no nodes.
Summary runFinder(const Request& request, const HaloFinder& findHalos);

/// Keeps the flagged members, and the groups that still have any.
void keepMembers(Members& members, const Buffer<u8>& flags);

}  // namespace isohalo::BACKEND
