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
    ParticleSets sets{{}, std::vector<Index>(end - first + 1)};
    std::partial_sum(freeCounts.begin() + first, freeCounts.begin() + end, sets.start.begin() + 1);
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
    const std::size_t count = candidates.all.size();
    std::vector<Index> freeCounts(count);
    std::vector<Index> parentOf(count);
    std::ranges::transform(candidates.all, freeCounts.begin(), &Candidate::size);
    std::ranges::transform(candidates.all, parentOf.begin(), &Candidate::parent);
    const Buffer<Index> parents = upload(parentOf);
    Subhalos found{{}, std::vector<Index>(count)};
    std::vector<Index>& start = found.sets.start;
    start.reserve(count + 1);
    for (std::size_t round = 0; round + 1 < candidates.roundStart.size(); ++round) {
        const Index first = candidates.roundStart[round];
        const Index end = candidates.roundStart[round + 1];
        const ParticleSets free = takeRound(candidates.innermost, parents, first, end, freeCounts);
        if (end == count) candidates.innermost = {};
        const BoundSets bound = unbind(particles, free, physics);
        forEach(candidates.innermost.empty() ? 0 : bound.member.size(),
                [owner = candidates.innermost.data(), member = bound.member.data()] DEVICE(Index k) {
                    owner[member[k]] = kNone;
                });
        found.sets.member = concatenate(found.sets.member, bound.member);
        found.sets.minusPotential = concatenate(found.sets.minusPotential, bound.minusPotential);
        for (Index c = first; c < end; ++c) {
            const Index size = bound.size(c - first);
            found.ofCandidate[c] = size > 0 ? found.sets.count() : kNone;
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

/// The candidates that became subhalos, group by group.
struct Survivors {
    std::vector<Index> first;  ///< of each group, and the end
    std::vector<Index> candidate;
};

Survivors survivorsByGroup(const Candidates& candidates, const std::vector<Index>& setOf, Index groupCount) {
    Survivors survivors{std::vector<Index>(groupCount + 1), {}};
    std::vector<Index>& first = survivors.first;
    for (Index c = 0; c < setOf.size(); ++c) first[candidates.all[c].group] += setOf[c] != kNone ? 1 : 0;
    std::partial_sum(first.begin(), first.end(), first.begin());
    survivors.candidate.resize(first.back());
    for (auto c = static_cast<Index>(setOf.size()); c-- > 0;) {
        if (setOf[c] != kNone) survivors.candidate[--first[candidates.all[c].group]] = c;
    }
    return survivors;
}

bool ranksHigher(const SubhaloRecord& a, const SubhaloRecord& b) {
    return std::make_tuple(-a.mass, a.mostBoundId, hashOf(a.centre)) <
           std::make_tuple(-b.mass, b.mostBoundId, hashOf(b.centre));
}

struct Ranking {
    std::vector<Standing> standings;
    std::vector<Index> unbound;  ///< members of each group
};

/// Fills in the subhalos of `halos`, and what their groups take from them.
Ranking rankSubhalos(Halos& halos, const Segments& groups, const Candidates& candidates,
                     const std::vector<Index>& setOf, const HostVector<SubhaloRecord>& records) {
    Survivors survivors = survivorsByGroup(candidates, setOf, groups.count());
    Ranking ranking{std::vector<Standing>(records.size()), std::vector<Index>(groups.count())};
    halos.subhalos.resize(records.size());
    forEachOnHost(groups.count(), [&](Index g) {
        Index* own = survivors.candidate.data() + survivors.first[g];
        const Index count = survivors.first[g + 1] - survivors.first[g];
        std::sort(own, own + count,
                  [&](Index a, Index b) { return ranksHigher(records[setOf[a]], records[setOf[b]]); });
        SubhaloRecord* ranked = halos.subhalos.data() + survivors.first[g];
        Index place = groups.hostStart()[g];
        for (Index rank = 0; rank < count; ++rank) {
            ranked[rank] = records[setOf[own[rank]]];
            ranking.standings[setOf[own[rank]]] = {rank, place};
            place += static_cast<Index>(ranked[rank].len);
        }
        ranking.unbound[g] = groups.hostStart()[g + 1] - place;
        for (Index rank = 0; rank < count; ++rank) {
            Index outer = candidates.all[own[rank]].parent;
            while (outer != kNone && setOf[outer] == kNone) outer = candidates.all[outer].parent;
            if (outer != kNone) ranked[rank].parentRank = static_cast<i32>(ranking.standings[setOf[outer]].rank);
        }
        GroupRecord& group = halos.groups[g];
        group.subhaloCount = count;
        if (count == 0) return;
        group.position = ranked->position;
        group.centre = ranked->centre;
    });
    return ranking;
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
void placeUnboundMembers(const Halos& halos, const Segments& groups, const std::vector<Index>& counts) {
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
    const HostVector<SubhaloRecord> records = measureSubhalos(members.particles, found.sets, physics);
    Halos halos{
        measureGroups(members, physics), {}, Buffer<Index>(groups.items()), filled<Index>(groups.items(), 0xff)};
    const Ranking ranking = rankSubhalos(halos, groups, candidates, found.ofCandidate, records);
    placeBoundMembers(halos, found.sets, ranking.standings);
    placeUnboundMembers(halos, groups, ranking.unbound);
    return halos;
}

}  // namespace isohalo::BACKEND
