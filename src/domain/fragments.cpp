#include "domain/fragments.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "backend/union_find.hpp"

namespace isohalo {
namespace {

void addTo(Fragment& sum, const Fragment& more) {
    const u64 counted = std::min<u64>(u64{sum.counted} + more.counted, kNone);
    sum = {sum.members + more.members, static_cast<u32>(counted), sum.hasFriends || more.hasFriends};
}

struct Note {
    u64 to;
    u64 address;
};

/// The joins between the roots of different ranks, each known at both ends.
std::vector<Join> joinsOfRoots(Collectives& all, const std::vector<Join>& joins, const std::vector<Index>& root) {
    const int self = all.ranks.rank();
    std::vector<Note> notes;
    for (const Join& join : joins) {
        if (rankAt(join.there) != self) notes.push_back({join.there, addressOf(self, root[join.here])});
    }
    std::vector<Join> edges;
    const std::vector<u64> theirRoots = all.ask(
        notes,
        [&](const Note& note) {
            edges.push_back({root[indexAt(note.to)], note.address});
        },
        [&](const Note& note) { return addressOf(self, root[indexAt(note.to)]); });
    for (std::size_t i = 0; i < notes.size(); ++i) edges.push_back({indexAt(notes[i].address), theirRoots[i]});
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
    return edges;
}

/// For each root on the border, the lowest address in its group. In a round, a root takes the lowest that its
/// neighbours know, hands that to the root which it points to, and jumps to where that one points (Shiloach & Vishkin
/// 1982).
std::map<Index, u64> lowestAddresses(Collectives& all, const std::vector<Join>& edges) {
    std::map<Index, u64> lowest;
    for (const Join& edge : edges) lowest[edge.here] = addressOf(all.ranks.rank(), edge.here);
    const auto lower = [](u64& address, u64 other) { address = std::min(address, other); };
    for (bool changed = true; changed;) {
        const std::map<Index, u64> before = lowest;
        std::vector<std::vector<Note>> toNeighbours(all.ranks.size());
        for (const Join& edge : edges) toNeighbours[rankAt(edge.there)].push_back({edge.there, before.at(edge.here)});
        for (const std::vector<Note>& notes : all.allToAll(std::move(toNeighbours))) {
            for (const Note& note : notes) lower(lowest.at(indexAt(note.to)), note.address);
        }
        std::map<u64, u64> offers;  // one for each root that is pointed to, so that a huge group crowds no rank
        for (const auto& [root, above] : before) lower(offers.try_emplace(above, above).first->second, lowest[root]);
        std::vector<Note> notes;
        for (const auto& [above, address] : offers) notes.push_back({above, address});
        const std::vector<u64> jumps = all.ask(
            notes, [&](const Note& note) { lower(lowest.at(indexAt(note.to)), note.address); },
            [&](const Note& note) { return lowest.at(indexAt(note.to)); });
        for (std::size_t i = 0; i < notes.size(); ++i) offers[notes[i].to] = jumps[i];
        for (const auto& [root, above] : before) lower(lowest[root], offers[above]);
        changed = std::ranges::max(all.allGather<u8>(lowest != before)) != 0;
    }
    return lowest;
}

/// A rank's share of a group, or the sum of all shares and the largest among them.
struct Share {
    u64 to;
    Fragment sum;
    u64 home, membersAtHome;
};

/// Gives each root on the border the sums of its whole group, and as its home the root that holds most of it.
void sumAcrossRanks(Collectives& all, const std::map<Index, u64>& lowest, std::vector<Fragment>& sums,
                    std::vector<u64>& home) {
    const auto merge = [](std::map<u64, Share>& byGroup, const Share& share) {
        const auto [place, isNew] = byGroup.try_emplace(share.to, share);
        if (isNew) return;
        Share& whole = place->second;
        addTo(whole.sum, share.sum);
        if (share.membersAtHome > whole.membersAtHome) whole = {whole.to, whole.sum, share.home, share.membersAtHome};
    };
    std::map<u64, Share> own, wholes;
    for (const auto& [root, group] : lowest) merge(own, {group, sums[root], home[root], sums[root].members});
    std::vector<Share> shares;
    for (const auto& [group, share] : own) shares.push_back({group, share.sum, share.home, share.sum.members});
    for (const Share& whole : all.ask(
             shares, [&](const Share& share) { merge(wholes, share); },
             [&](const Share& share) { return wholes.at(share.to); }))
        own[whole.to] = whole;
    for (const auto& [root, group] : lowest) {
        sums[root] = own[group].sum;
        home[root] = own[group].home;
    }
}

}  // namespace

JoinedFragments joinFragments(Collectives& all, std::vector<Fragment> fragments, const std::vector<Join>& joins,
                              i64 minSize) {
    const int self = all.ranks.rank();
    std::vector<Index> root(fragments.size());
    std::iota(root.begin(), root.end(), 0);
    for (const Join& join : joins) {
        if (rankAt(join.there) == self) cpu::unite(root.data(), join.here, indexAt(join.there));
    }
    Sets groups{std::vector<u64>(root.size(), Sets::kNoHome), std::vector<u64>(root.size())};
    for (Index i = 0; i < root.size(); ++i) {
        root[i] = root[root[i]];  // parents are lower, and so already point at their roots
        if (root[i] != i) addTo(fragments[root[i]], fragments[i]);
        if (root[i] == i) groups.home[i] = addressOf(self, i);
    }
    if (all.ranks.size() > 1)
        sumAcrossRanks(all, lowestAddresses(all, joinsOfRoots(all, joins, root)), fragments, groups.home);
    for (Index i = 0; i < root.size(); ++i) {
        const Fragment& whole = fragments[root[i]];
        groups.size[i] = whole.members;
        if (whole.counted >= minSize && whole.hasFriends) continue;
        groups.home[i] = Sets::kNoHome;
        root[i] = kNone;
    }
    return {std::move(root), std::move(groups)};
}

}  // namespace isohalo
