// The searches of all ranks for their groups' overdensity radii go in step: rounds of counts until each has a shell
// that it can list, and then rounds of lists.
#include "pipeline/spheres.hpp"

#include <algorithm>

#include "pipeline/sphere_contents.hpp"
#include "properties/profile.hpp"
#include "properties/sphere_columns.hpp"
#include "properties/sphere_search.hpp"

namespace isohalo::BACKEND {
namespace {

using SphereNeed = SphereSearch::Need;

struct SphereSeed {
    Point centre;
    double mass;
    u64 members;
    SphereSearch::Masses inside;
};

/// A listed particle takes about half the memory of a member of a batch, or a quarter where it has no mass.
SphereRule sphereRuleFor(const Job& job) {
    constexpr u64 kWorthCounting = 1 << 16;
    const Plan& plan = job.domain.plan;
    const bool massesDiffer = job.fields.get<field::Mass>();
    const u64 room = std::clamp<u64>(plan.batchMembers * (massesDiffer ? 1 : 2), 256, 1 << 29);
    // Each round of counts loads the pages that wait elsewhere, which costs more than the longer lists.
    return {job.physics, massesDiffer, room, plan.tier == Tier::backend ? kWorthCounting : room};
}

class SphereFinder {
public:
    SphereFinder(Domain& domain, const SphereRule& rule, ShellQueries& queries)
        : domain_(domain), rule_(rule), queries_(queries) {}

    /// How many groups are searched for at once. Each may become a search for each overdensity.
    [[nodiscard]] std::size_t mostGroups() const { return std::max<u64>(domain_.plan.batchMembers / 32, 256); }

    /// Collective. Fills each seed's `inside`.
    void measure(HostVector<SphereSeed>& seeds) {
        bool isListing = false;
        for (std::size_t started = 0;;) {
            start(seeds, started);
            splitAndRetire();
            const std::vector<Index> counting = inNeedOf(SphereNeed::count), listing = inNeedOf(SphereNeed::list);
            const Pending own{!counting.empty(), !listing.empty(), started < seeds.size()};
            Pending any{};
            for (const Pending& theirs : domain_.allGather(own))
                any = {any.counts || theirs.counts, any.lists || theirs.lists, any.seeds || theirs.seeds};
            isListing = any.lists && (isListing || !any.counts);
            if (isListing) {
                list(listing);
            } else if (any.counts) {
                count(counting);
            } else if (!any.seeds) {
                return;
            }
        }
    }

    [[nodiscard]] u64 listedCount() const { return listed_; }

private:
    struct Pending {
        bool counts, lists, seeds;
    };

    void start(HostVector<SphereSeed>& seeds, std::size_t& started) {
        const std::size_t running = searches_.size();
        const std::size_t more = std::min(seeds.size() - started, mostGroups() - std::min(running, mostGroups()));
        searches_.resize(running + more);
        forEachOnHost(more, [&](Index i) {
            SphereSeed& seed = seeds[started + i];
            searches_[running + i] = SphereSearch(rule_, seed.centre, seed.mass, seed.members, seed.inside);
        });
        started += more;
    }

    void splitAndRetire() {
        for (std::size_t i = 0; i < searches_.size(); ++i) {
            while (searches_[i].need() == SphereNeed::split) searches_.push_back(searches_[i].splitOff());
        }
        std::erase_if(searches_, [](const SphereSearch& search) { return search.need() == SphereNeed::nothing; });
    }

    [[nodiscard]] std::vector<Index> inNeedOf(SphereNeed need) const {
        std::vector<Index> chosen;
        for (Index i = 0; i < searches_.size(); ++i) {
            if (searches_[i].need() == need) chosen.push_back(i);
        }
        return chosen;
    }

    [[nodiscard]] HostVector<ShellQuery> queriesOf(std::span<const Index> chosen) const {
        return tabulateOnHost<ShellQuery>(chosen.size(), [&](Index i) {
            const SphereSearch& search = searches_[chosen[i]];
            const u64 count = search.need() == SphereNeed::list ? search.countInShell() : 0;
            return ShellQuery{search.shell(), search.expected(), static_cast<Index>(count)};
        });
    }

    void count(std::span<const Index> chosen) {
        const HostVector<Tally> tallies = queries_.count(queriesOf(chosen));
        forEachOnHost(chosen.size(), [&](Index i) { searches_[chosen[i]].takeCount(tallies[i]); });
    }

    /// Lists as many of the shells as one batch for each page has room for.
    void list(std::span<const Index> waiting) {
        std::vector<std::span<const Index>> chosen;
        std::vector<HostVector<ShellQuery>> boxes;
        while (boxes.size() < domain_.pages()) {
            std::size_t size = 0;
            for (u64 total = 0; size < waiting.size(); ++size) {
                total += searches_[waiting[size]].countInShell();
                if (total > rule_.mostInShell) break;
            }
            boxes.push_back(queriesOf(chosen.emplace_back(waiting.first(size))));
            waiting = waiting.subspan(size);
        }
        const ListedShells listed = queries_.list(boxes);
        domain_.forEachPage([&](Index box) {
            if (!chosen[box].empty()) takeLists(chosen[box], listed.keys.receive(box), listed.masses.receive(box));
        });
    }

    /// A search whose shell has come short asks for it again.
    void takeLists(std::span<const Index> chosen, Buffer<u64> keys, const Buffer<double>& shares) {
        listed_ += keys.size();
        if (keys.empty()) return;
        const Profile profile(std::move(keys), shares, static_cast<Index>(chosen.size()), 1);
        const auto inner = tabulateOnHost<Tally>(chosen.size(), [&](Index i) { return searches_[chosen[i]].inside(); });
        const HostVector<double> masses = profile.massesInside(rule_.thresholds, upload(inner));
        forEachOnHost(chosen.size(), [&](Index i) {
            SphereSearch& search = searches_[chosen[i]];
            if (profile.sets().size(i) == search.countInShell())
                search.takeList(&masses[std::size_t{i} * kOverdensityCount]);
        });
    }

    Domain& domain_;
    SphereRule rule_;
    ShellQueries& queries_;
    HostVector<SphereSearch> searches_;
    u64 listed_ = 0;
};

void fillSpheres(GroupRecord& group, const SphereSearch::Masses& inside, const Physics& physics) {
    for (int k = 0; k < kOverdensityCount; ++k) {
        const double mass = inside[k] * sphereMassUnit(k, physics);
        group.get<column::SphereMass>()[k] = mass;
        group.get<column::SphereRadius>()[k] = overdensityRadius(k, mass, physics);
    }
}

/// Returns how many particles this rank has listed.
u64 findRadii(Job& job, SphereFinder finder, LocalCatalogue& found) {
    for (std::size_t done = 0; sumOverRanks(job.domain.ranks, found.batchCount() - done) > 0;) {
        HostVector<SphereSeed> seeds;
        std::size_t end = done;
        while (end < found.batchCount() && seeds.size() < finder.mostGroups()) {
            found.withGroups(end++, [&](std::span<GroupRecord> groups) {
                append(seeds, tabulateOnHost<SphereSeed>(groups.size(), [&](Index g) {
                           const auto members = static_cast<u64>(groups[g].get<column::Len>());
                           return SphereSeed{groups[g].centre, groups[g].get<column::Mass>(), members, {}};
                       }));
            });
        }
        finder.measure(seeds);
        for (const SphereSeed* next = seeds.data(); done < end; ++done) {
            found.withGroups(done, [&](std::span<GroupRecord> groups) {
                forEachOnHost(groups.size(), [&](Index g) { fillSpheres(groups[g], next[g].inside, job.physics); });
                next += groups.size();
            });
        }
    }
    return finder.listedCount();
}

}  // namespace

void measureSpheres(Job& job, LocalCatalogue& found, Summary& summary) {
    const SphereRule rule = sphereRuleFor(job);
    ShellQueries queries(job, 2 * rule.mostInShell, sumsOverSpheres(job.properties.groups));
    const u64 listed = findRadii(job, SphereFinder(job.domain, rule, queries), found);
    const u64 gathered = measureSphereContents(job, queries, found);
    summary.counts["sphere_requests"] = sumOverRanks(job.domain.ranks, queries.requestCount());
    summary.counts["sphere_particles_listed"] = sumOverRanks(job.domain.ranks, listed);
    summary.counts["sphere_particles_gathered"] = sumOverRanks(job.domain.ranks, gathered);
}

}  // namespace isohalo::BACKEND
