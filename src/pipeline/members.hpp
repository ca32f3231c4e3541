// Brings the particles of each set, a group as a rule, together in one batch on one rank.
#pragma once

#include "domain/placement.hpp"
#include "halos/members.hpp"
#include "pipeline/host_groups.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// A job's particles with their labels. It shares the job's arrays, so that they go once both have let go of them.
struct MemberPages {
    struct Page : MemberTable<Stored> {
        Index count = 0;
        Stored<Index> order;  ///< as in StoredParticles
    };

    explicit MemberPages(const Job& job);

    template <class Label>
    void setLabel(const Labels& labels) {
        for (std::size_t page = 0; page < primaries.size(); ++page) {
            primaries[page].get<Label>() = labels.primary[page];
            secondaries[page].get<Label>() = labels.secondary[page];
        }
    }
    /// For a label that only primaries have. The others get the byte `otherwise`.
    template <class Label>
    void setLabel(const Paged<typename Label::Value>& values, int otherwise, const Store& store) {
        for (std::size_t page = 0; page < primaries.size(); ++page) {
            primaries[page].get<Label>() = values[page];
            secondaries[page].get<Label>() =
                store.keep(filled<typename Label::Value>(secondaries[page].count, otherwise));
        }
    }

    std::vector<Page> primaries, secondaries;
};

/// An exchange for each field and label, with a box for each batch.
struct MemberExchange : MemberTable<Exchange> {
    MemberExchange(Domain& domain, Index batchesPerRank);

    /// Collective.
    void deliver();
    /// The members of one of this rank's batches, which has `sets`. Each batch is received once, in order.
    Members receive(Index batch, Index sets, bool idsRepeat);

    Index batches;
};

/// Collective. Sends and delivers all members, and lets go of each array once it is sent. `host` takes the sets that
/// are too large for the back end, and may be null where there are none.
void sendMembers(Domain& domain, MemberPages members, const Placement& placement, MemberExchange& exchange,
                 HostGroups* host);

}  // namespace isohalo::BACKEND
