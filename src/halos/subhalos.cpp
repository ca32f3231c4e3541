#include "halos/subhalos.hpp"

#include <algorithm>
#include <numeric>

namespace isohalo::BACKEND {
namespace {

/// The members of all satellites, ascending.
Buffer<Index> membersOfSatellites(const Candidates& candidates) {
    const Index firstGroup = candidates.roundStart[candidates.roundStart.size() - 2];
    Index count = 0;
    for (Index c = 0; c < firstGroup; ++c) count += candidates.all[c].parent >= firstGroup ? candidates.all[c].size : 0;
    return selectWhere(
        candidates.innermost.size(),
        [owner = candidates.innermost.data(), firstGroup] DEVICE(Index i) { return owner[i] < firstGroup; }, count);
}

/// The free members of candidates [first, end), each set by ID. They pass on to the parents, unless claimed later.
/// Only those `among` are looked at, unless that is absent.
ParticleSets takeRound(const Buffer<Index>& owners, const Buffer<Index>& among, const Buffer<Index>& parents,
                       Index first, Index end, const std::vector<Index>& freeCounts) {
    ParticleSets sets{{}, std::vector<Index>(end - first + 1)};
    std::partial_sum(freeCounts.begin() + first, freeCounts.begin() + end, sets.start.begin() + 1);
    Index* owner = owners.data();
    const Index* at = among.data();
    sets.member = selectWhere(
        at != nullptr ? among.size() : owners.size(),
        [=] DEVICE(Index k) { return owner[at != nullptr ? at[k] : k] < end; }, sets.start.back());
    Buffer<u32> keys =
        tabulate<u32>(sets.member.size(), [=, member = sets.member.data(), parent = parents.data()] DEVICE(Index k) {
            if (at != nullptr) member[k] = at[member[k]];
            const Index own = owner[member[k]];
            owner[member[k]] = parent[own];
            return own - first;
        });
    // The last round has the whole groups, which are in order already.
    if (end < parents.count()) sortPairs(keys, sets.member, bitsFor(end - first - 1));
    return sets;
}

}  // namespace

Subhalos unbindCandidates(const Particles& particles, Candidates candidates, const Physics& physics, bool wholeGroups) {
    const std::size_t count = candidates.all.size();
    std::vector<Index> freeCounts(count);
    std::vector<Index> parentOf(count);
    std::ranges::transform(candidates.all, freeCounts.begin(), &Candidate::size);
    std::ranges::transform(candidates.all, parentOf.begin(), &Candidate::parent);
    const Buffer<Index> parents = upload(parentOf);
    Buffer<Index> inSatellites = membersOfSatellites(candidates);
    Subhalos found;
    std::vector<Index> setOf(count, kNone);
    std::vector<Index>& start = found.sets.start;
    start.reserve(count + 1);
    for (std::size_t round = 0; round + (wholeGroups ? 1 : 2) < candidates.roundStart.size(); ++round) {
        const Index first = candidates.roundStart[round];
        const Index end = candidates.roundStart[round + 1];
        if (end == count) inSatellites = {};
        const ParticleSets free = takeRound(candidates.innermost, inSatellites, parents, first, end, freeCounts);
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
            setOf[c] = size > 0 ? found.sets.count() : kNone;
            if (size > 0) start.push_back(start.back() + size);
            for (Index outer = parentOf[c]; outer != kNone; outer = parentOf[outer]) freeCounts[outer] -= size;
        }
    }
    for (Index c = 0; c < count; ++c) {
        if (setOf[c] == kNone) continue;
        Index outer = parentOf[c];
        while (outer != kNone && setOf[outer] == kNone) outer = parentOf[outer];
        found.group.push_back(candidates.all[c].group);
        found.peak.push_back(candidates.all[c].peak);
        found.track.push_back(candidates.all[c].track);
        found.parent.push_back(outer == kNone ? kNone : setOf[outer]);
    }
    return found;
}

}  // namespace isohalo::BACKEND
