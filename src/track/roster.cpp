#include "track/roster.hpp"

#include <cmath>
#include <map>
#include <unordered_map>
#include <unordered_set>

#include "ranks/gather.hpp"

namespace isohalo {
namespace {

/// For the ID of each core member, the subhalo of `other` that has it, or kNone.
std::unordered_map<u64, Index> placesOfCores(const Roster& roster, const Roster& other) {
    std::unordered_map<u64, Index> places;
    for (Index s = 0; s < roster.count(); ++s) {
        for (const u64 id : roster.core(s)) places.emplace(id, kNone);
    }
    for (Index s = 0; s < other.count(); ++s) {
        for (const u64 id : other.members(s)) {
            if (const auto found = places.find(id); found != places.end()) found->second = s;
        }
    }
    return places;
}

}  // namespace

Roster Roster::of(const Catalogue& catalogue) {
    const auto& groupLengths = catalogue.values<i64>("Group/GroupLen");
    const auto& subhaloCounts = catalogue.values<i64>("Group/GroupNsubs");
    const auto& lengths = catalogue.values<i64>("Subhalo/SubhaloLen");
    const auto& parentRanks = catalogue.values<i64>("Subhalo/SubhaloParentRank");
    std::span<const u64> rest = catalogue.values<u64>("IDs/ID");
    Roster roster;
    for (std::size_t group = 0; group < groupLengths.size(); ++group) {
        const Index central = roster.count();
        std::size_t offset = 0;
        for (Index s = central; s < central + subhaloCounts[group]; offset += lengths[s++]) {
            roster.add(rest.subspan(offset, lengths[s]),
                       s == central ? kNone : central + static_cast<Index>(parentRanks[s]));
        }
        rest = rest.subspan(groupLengths[group]);
    }
    return roster;
}

void Roster::add(std::span<const u64> members, Index parentSubhalo) {
    ids.insert(ids.end(), members.begin(), members.end());
    start.push_back(ids.size());
    parent.push_back(parentSubhalo);
}

Roster shareRoster(Ranks& ranks, Roster roster) {
    if (ranks.size() == 1) return roster;
    if (ranks.rank() != 0) roster = {{}, {}, {}};
    return {gatherAll(ranks, roster.ids), gatherAll(ranks, roster.start), gatherAll(ranks, roster.parent)};
}

std::vector<i64> findDescendants(const Roster& earlier, const Roster& later) {
    const std::unordered_map<u64, Index> places = placesOfCores(earlier, later);
    std::vector<i64> descendants;
    for (Index s = 0; s < earlier.count(); ++s) {
        std::map<Index, double> scores;
        double rank = 0;
        for (const u64 id : earlier.core(s)) scores[places.at(id)] += 1 / std::sqrt(++rank);
        scores.erase(kNone);
        const auto best =
            std::max_element(scores.begin(), scores.end(), [](auto a, auto b) { return a.second < b.second; });
        descendants.push_back(best == scores.end() ? i64{-1} : i64{best->first});
    }
    return descendants;
}

std::vector<i64> continueTracks(const Roster& earlier, const std::vector<i64>& earlierTracks,
                                const std::vector<i64>& descendants, Index laterCount, i64& trackCount) {
    std::vector<Index> progenitors(laterCount, kNone);
    for (Index s = 0; s < earlier.count(); ++s) {
        if (descendants[s] < 0) continue;
        Index& largest = progenitors[descendants[s]];
        if (largest == kNone || earlier.size(s) > earlier.size(largest)) largest = s;
    }
    std::vector<i64> tracks;
    tracks.reserve(laterCount);
    for (const Index progenitor : progenitors)
        tracks.push_back(progenitor == kNone ? trackCount++ : earlierTracks[progenitor]);
    return tracks;
}

Roster unexplained(const Roster& later, const Roster& earlier, std::span<const u64> earlierGroupMembers) {
    std::vector<bool> hasProgenitor(later.count());
    for (const i64 descendant : findDescendants(earlier, later)) {
        if (descendant >= 0) hasProgenitor[descendant] = true;
    }
    Roster newborn;
    for (Index s = 0; s < later.count(); ++s) {
        if (!hasProgenitor[s]) newborn.add(later.members(s), kNone);
    }
    if (newborn.count() == 0) return newborn;
    Roster grouped;
    grouped.add(earlierGroupMembers, kNone);
    const std::unordered_map<u64, Index> places = placesOfCores(newborn, grouped);
    Roster chosen;
    for (Index s = 0; s < newborn.count(); ++s) {
        const std::span<const u64> core = newborn.core(s);
        const std::size_t inGroups =
            std::count_if(core.begin(), core.end(), [&](u64 id) { return places.at(id) != kNone; });
        if (2 * inGroups > core.size()) chosen.add(newborn.members(s), kNone);
    }
    return chosen;
}

Roster withAdded(const Roster& known, const Roster& added) {
    const std::unordered_set<u64> taken(added.ids.begin(), added.ids.end());
    Roster all;
    for (Index s = 0; s < known.count(); ++s) {
        std::vector<u64> left(known.members(s).begin(), known.members(s).end());
        std::erase_if(left, [&](u64 id) { return taken.contains(id); });
        all.add(left, known.parent[s]);
    }
    for (Index s = 0; s < added.count(); ++s) all.add(added.members(s), kNone);
    return all;
}

}  // namespace isohalo
