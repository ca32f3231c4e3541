#include "track/inheritance.hpp"

#include <map>
#include <set>

#include "isohalo/error.hpp"
#include "track/surroundings.hpp"

namespace isohalo::BACKEND {
namespace {

/// A subhalo is tested for a merger with its parent, and with this many of the group's largest.
constexpr std::size_t kMostRivals = 64;

/// A known subhalo in the group that has most of its core.
struct Resident {
    Index subhalo;
    std::vector<Index> coreMembers;
    Core core{};
};

struct Household {
    Index group;
    std::vector<Resident> residents;  ///< largest first
};

/// For each member, its known subhalo or kNone, and whether it is of the core.
struct Origin {
    Index subhalo = kNone;
    bool isCore = false;
};

/// Only the groups with more than one resident.
std::vector<Household> householdsOf(const Roster& known, const std::vector<Origin>& origins, const Segments& groups) {
    std::vector<Household> households;
    for (Index group = 0; group < groups.count(); ++group) {
        std::map<Index, std::vector<Index>> cores;
        for (Index i = groups.hostStart()[group]; i < groups.hostStart()[group + 1]; ++i) {
            if (origins[i].isCore) cores[origins[i].subhalo].push_back(i);
        }
        std::vector<Resident> residents;
        for (auto& [subhalo, members] : cores) {
            if (2 * members.size() > known.core(subhalo).size()) residents.push_back({subhalo, std::move(members)});
        }
        if (residents.size() < 2) continue;
        std::stable_sort(residents.begin(), residents.end(), [&](const Resident& a, const Resident& b) {
            return known.size(a.subhalo) > known.size(b.subhalo);
        });
        households.push_back({group, std::move(residents)});
    }
    return households;
}

void measureCores(std::vector<Household>& households, const Particles& particles, const Physics& physics) {
    std::vector<Index> all;
    for (const Household& household : households) {
        for (const Resident& resident : household.residents) {
            all.insert(all.end(), resident.coreMembers.begin(), resident.coreMembers.end());
        }
    }
    const std::vector<PhasePoint> points = phasePointsOf(particles, upload(all), physics);
    std::span<const PhasePoint> rest = points;
    for (Household& household : households) {
        for (Resident& resident : household.residents) {
            resident.core = measureCore(rest.first(resident.coreMembers.size()));
            rest = rest.subspan(resident.coreMembers.size());
        }
    }
}

std::vector<Resident> withoutMerged(const std::vector<Resident>& residents, const Roster& known) {
    std::vector<Resident> distinct;
    std::map<Index, Core> coreOf;
    for (const Resident& resident : residents) {
        const auto parent = coreOf.find(known.parent[resident.subhalo]);
        const std::span<const Resident> rivals = std::span(distinct).first(std::min(distinct.size(), kMostRivals));
        const auto swallows = [&](const Resident& rival) { return haveMerged(rival.core, resident.core); };
        if (parent != coreOf.end() && haveMerged(parent->second, resident.core)) continue;
        if (std::any_of(rivals.begin(), rivals.end(), swallows)) continue;
        distinct.push_back(resident);
        coreOf[resident.subhalo] = resident.core;
    }
    return distinct;
}

/// The candidates on the host, while they are changed.
struct CandidateTree {
    HostVector<Candidate> all;
    std::vector<Index> innermost;

    [[nodiscard]] bool holds(Index outer, Index inner) const {
        while (inner != kNone && inner != outer) inner = all[inner].parent;
        return inner == outer;
    }

    /// The smallest candidate that has over half of some members of one group.
    [[nodiscard]] Index homeOf(const std::vector<Index>& members) const {
        std::map<Index, std::size_t> counts;
        for (const Index i : members) {
            for (Index c = innermost[i]; c != kNone; c = all[c].parent) ++counts[c];
        }
        // Those that findCandidates() made are numbered from the inside out.
        return std::find_if(counts.begin(), counts.end(), [&](auto entry) { return 2 * entry.second > members.size(); })
            ->first;
    }

    /// The largest resident of a candidate takes it over, and each other one gets a new candidate inside it.
    std::map<Index, Index> settle(const Household& household, const Roster& known) {
        std::map<Index, Index> candidateOf;
        std::set<Index> taken;
        for (const Resident& resident : household.residents) {
            Index home = homeOf(resident.coreMembers);
            if (!taken.insert(home).second) {
                const auto parent = candidateOf.find(known.parent[resident.subhalo]);
                if (parent != candidateOf.end() && holds(home, parent->second)) home = parent->second;
                all.push_back({household.group, home, 0});
                home = static_cast<Index>(all.size() - 1);
            }
            candidateOf[resident.subhalo] = home;
        }
        return candidateOf;
    }

    /// A remnant takes its surroundings only from the candidates that hold its own. Its old members come last, so
    /// that no other remnant gets them.
    void populate(const std::vector<Index>& homes, const std::vector<Remnant>& remnants,
                  const std::vector<std::vector<Index>>& surroundings) {
        const std::vector<Index> before = innermost;
        for (std::size_t r = 0; r < remnants.size(); ++r) {
            for (const Index i : surroundings[r]) {
                if (holds(innermost[i], homes[r])) innermost[i] = homes[r];
            }
        }
        for (std::size_t r = 0; r < remnants.size(); ++r) {
            for (const Index i : remnants[r].members) innermost[i] = holds(homes[r], before[i]) ? before[i] : homes[r];
        }
    }
};

}  // namespace

Inheritance::Inheritance(const Roster& known) : known_(known) {
    const Buffer<u64> ids = upload(known.ids);
    index_ = KeyIndex(ids);
    const std::vector<Index> places = download(index_.find(ids));
    for (Index i = 0; i < places.size(); ++i) {
        if (places[i] == i || places[i] == kNone) continue;
        throw InputError(
            "tracking needs particle IDs that are unique, but some come twice; number them anew, or run find on each "
            "snapshot");
    }
    subhaloAt_.reserve(known.ids.size());
    for (Index s = 0; s < known.count(); ++s) subhaloAt_.insert(subhaloAt_.end(), known.size(s), s);
}

void Inheritance::amend(const Members& members, const Segments& groups, const Physics& physics,
                        Candidates& candidates) const {
    std::vector<Origin> origins;
    origins.reserve(groups.items());
    for (const Index place : download(index_.find(members.particles.get<field::Id>()))) {
        const Index s = place == kNone ? kNone : subhaloAt_[place];
        origins.push_back({s, s != kNone && place - known_.start[s] < known_.core(s).size()});
    }
    std::vector<Household> households = householdsOf(known_, origins, groups);
    if (households.empty()) return;
    measureCores(households, members.particles, physics);

    CandidateTree tree{std::move(candidates.all), download(candidates.innermost)};
    std::vector<Remnant> remnants;
    std::vector<Index> homes;
    for (Household& household : households) {
        household.residents = withoutMerged(household.residents, known_);
        if (household.residents.size() < 2) continue;
        const std::map<Index, Index> candidateOf = tree.settle(household, known_);
        std::map<Index, std::size_t> remnantOf;
        for (const Resident& resident : household.residents) {
            if (tree.all[candidateOf.at(resident.subhalo)].parent == kNone) continue;
            remnantOf[resident.subhalo] = remnants.size();
            remnants.push_back({household.group, {}, resident.core});
            homes.push_back(candidateOf.at(resident.subhalo));
        }
        for (Index i = groups.hostStart()[household.group]; i < groups.hostStart()[household.group + 1]; ++i) {
            if (const auto own = remnantOf.find(origins[i].subhalo); own != remnantOf.end())
                remnants[own->second].members.push_back(i);
        }
    }
    tree.populate(homes, remnants, boundSurroundings(members.particles, groups, remnants, physics));
    candidates = arrangeCandidates(std::move(tree.all), upload(tree.innermost));
}

}  // namespace isohalo::BACKEND
