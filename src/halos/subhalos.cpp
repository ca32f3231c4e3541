// Unbinds the candidates from the inside out, and ranks what stays.
#include <algorithm>
#include <numeric>
#include <tuple>

#include "halos/candidates.hpp"

namespace isohalo::BACKEND {
namespace {

/// The free members of candidates [first, end), each set by ID. They pass on to the parents, unless claimed later.
ParticleSets takeRound(const Buffer<Index>& owners, const Buffer<Index>& parents, Index first, Index end,
                       const std::vector<Index>& freeCounts) {
    ParticleSets sets;
    for (Index c = first; c < end; ++c) sets.start.push_back(sets.start.back() + freeCounts[c]);
    Index* owner = owners.data();
    sets.member = selectWhere(owners.size(), [owner, end] DEVICE(Index i) { return owner[i] < end; });
    Buffer<u32> keys = tabulate<u32>(
        sets.member.size(), [owner, first, member = sets.member.data(), parent = parents.data()] DEVICE(Index k) {
            const Index own = owner[member[k]];
            owner[member[k]] = parent[own];
            return own - first;
        });
    // The last round has the whole groups, which are in order already.
    if (end < parents.count()) sortPairs(keys, sets.member, bitsFor(end - first));
    return sets;
}

struct Subhalos {
    BoundSets sets;
    std::vector<Index> ofCandidate;  ///< a set, or kNone
};

/// Uses up candidates.innermost.
Subhalos unbindByRound(const Particles& particles, Candidates& candidates, const Physics& physics) {
    std::vector<Index> freeCounts;
    std::vector<Index> parentOf;
    for (const Candidate& candidate : candidates.all) {
        freeCounts.push_back(candidate.size);
        parentOf.push_back(candidate.parent);
    }
    const Buffer<Index> parents = upload(parentOf);
    Subhalos found;
    std::vector<Index>& start = found.sets.start;
    for (std::size_t round = 0; round + 1 < candidates.roundStart.size(); ++round) {
        const Index first = candidates.roundStart[round];
        const Index end = candidates.roundStart[round + 1];
        const ParticleSets free = takeRound(candidates.innermost, parents, first, end, freeCounts);
        if (end == candidates.all.size()) candidates.innermost = {};
        const BoundSets bound = unbind(particles, free, physics);
        forEach(candidates.innermost.empty() ? 0 : bound.member.size(),
                [owner = candidates.innermost.data(), member = bound.member.data()] DEVICE(Index k) {
                    owner[member[k]] = kNone;
                });
        found.sets.member = concatenate(found.sets.member, bound.member);
        found.sets.depth = concatenate(found.sets.depth, bound.depth);
        for (Index c = first; c < end; ++c) {
            const Index size = bound.size(c - first);
            found.ofCandidate.push_back(size > 0 ? found.sets.count() : kNone);
            if (size > 0) start.push_back(start.back() + size);
            for (Index outer = parentOf[c]; outer != kNone; outer = parentOf[outer]) freeCounts[outer] -= size;
        }
    }

    return found;
}

/// Where a subhalo stands in the catalogue.
struct Standing {
    Index rank;
    Index firstPlace;  ///< of its members in Halos::order
};

/// The candidates that became subhalos: by group, then heaviest first.
std::vector<Index> catalogueOrder(const Candidates& candidates, const std::vector<Index>& setOf,
                                  const std::vector<SubhaloRecord>& records) {
    std::vector<Index> order;
    for (Index c = 0; c < setOf.size(); ++c) {
        if (setOf[c] != kNone) order.push_back(c);
    }
    const auto key = [&](Index c) {
        const SubhaloRecord& record = records[setOf[c]];
        return std::make_tuple(candidates.all[c].group, -record.mass, record.mostBoundId, hashOf(record.centre));
    };
    std::sort(order.begin(), order.end(), [&](Index a, Index b) { return key(a) < key(b); });
    return order;
}

/// Fills in the subhalos of `halos`, and what their groups take from them.
std::vector<Standing> rankSubhalos(Halos& halos, const Segments& groups, const Candidates& candidates,
                                   const std::vector<Index>& setOf, const std::vector<SubhaloRecord>& records) {
    const std::vector<Index> order = catalogueOrder(candidates, setOf, records);
    std::vector<Standing> standings(records.size());
    std::vector<Index> nextPlace = groups.hostStart();
    for (const Index c : order) {
        const Index g = candidates.all[c].group;
        const SubhaloRecord& record = records[setOf[c]];
        GroupRecord& group = halos.groups[g];
        if (group.subhaloCount == 0) {
            group.position = record.position;
            group.centre = record.centre;
        }
        standings[setOf[c]] = {group.subhaloCount++, nextPlace[g]};
        nextPlace[g] += static_cast<Index>(record.len);
    }
    halos.subhalos.reserve(order.size());
    for (const Index c : order) {
        halos.subhalos.push_back(records[setOf[c]]);
        Index outer = candidates.all[c].parent;
        while (outer != kNone && setOf[outer] == kNone) outer = candidates.all[outer].parent;
        if (outer != kNone) halos.subhalos.back().parentRank = static_cast<i32>(standings[setOf[outer]].rank);
    }
    return standings;
}

void placeBoundMembers(const Halos& halos, const BoundSets& sets, const std::vector<Standing>& standings) {
    const Segments segments(sets.start);
    const Buffer<Standing> onDevice = upload(standings);
    forEachItem(segments, [member = sets.member.data(), start = segments.start(), standing = onDevice.data(),
                           order = halos.order.data(), subhalo = halos.subhalo.data()] DEVICE(Index set, Index k) {
        order[standing[set].firstPlace + (k - start[set])] = member[k];
        subhalo[member[k]] = standing[set].rank;
    });
}

/// Each group's unbound members end its stretch of the order.
void placeUnboundMembers(const Halos& halos, const Segments& groups) {
    std::vector<Index> counts;
    auto subhalo = halos.subhalos.begin();
    for (const GroupRecord& group : halos.groups) {
        i64 count = group.len;
        for (u32 rank = 0; rank < group.subhaloCount; ++rank) count -= subhalo++->len;
        counts.push_back(static_cast<Index>(count));
    }
    const Segments rests = Segments::ofSizes(counts);
    const Buffer<Index> unbound =
        selectWhere(groups.items(), [rank = halos.subhalo.data()] DEVICE(Index i) { return rank[i] == kNone; });
    forEachItem(rests, [member = unbound.data(), restStart = rests.start(), groupStart = groups.start(),
                        order = halos.order.data()] DEVICE(Index g, Index k) {
        order[groupStart[g + 1] - (restStart[g + 1] - k)] = member[k];
    });
}

}  // namespace

Halos findSubhalos(Members& members, const Branches& branches, const Physics& physics) {
    if (members.particles.count() == 0) return {};
    const Segments groups(download(members.groupStart));
    return unbindCandidates(members, groups, findCandidates(members, groups, branches, physics.minBound), physics);
}

Halos unbindCandidates(const Members& members, const Segments& groups, Candidates candidates, const Physics& physics) {
    const Subhalos found = unbindByRound(members.particles, candidates, physics);
    const std::vector<SubhaloRecord> records = measureSubhalos(members.particles, found.sets, physics);
    Halos halos{
        measureGroups(members, physics), {}, Buffer<Index>(groups.items()), filled<Index>(groups.items(), 0xff)};
    placeBoundMembers(halos, found.sets, rankSubhalos(halos, groups, candidates, found.ofCandidate, records));
    placeUnboundMembers(halos, groups);
    return halos;
}

}  // namespace isohalo::BACKEND
