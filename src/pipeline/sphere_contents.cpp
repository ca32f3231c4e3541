// Masses by type and profiles are counted in the parts, which opens only the leaves on each sphere's surface. For the
// other properties a sphere's particles come to the rank of its group.
#include "pipeline/sphere_contents.hpp"

#include <algorithm>

#include "properties/radial_table.hpp"
#include "properties/sphere_sums.hpp"

namespace isohalo::BACKEND {
namespace {

/// The work on one batch of each rank. Every step is collective.
class SphereContents {
public:
    SphereContents(Job& job, ShellQueries& queries, std::span<const GroupRecord> groups, std::span<double> rows)
        : job_(job),
          domain_(job.domain),
          queries_(queries),
          plan_(job.properties.groups),
          groups_(groups),
          rows_(rows) {}

    void weighSpheres() {
        std::vector<std::pair<int, std::ptrdiff_t>> chosen;  // each sphere, and its place in the row
        for (const Region& region : plan_.regions) {
            if (region.scope == scope::kSphere && region.offsetOf(kSphereMassType) >= 0)
                chosen.emplace_back(region.variant, region.offsetOf(kSphereMassType));
        }
        if (!job_.fields.get<field::Type>()) {
            return forEachOnHost(groups_.size(), [&](Index g) {
                for (const auto& [k, offset] : chosen)
                    rowOf(g)[offset + job_.physics.onlyType] = groups_[g].get<column::SphereMass>()[k];
            });
        }
        inPieces(chosen.size(), [&](std::size_t first, std::size_t count) {
            HostVector<ShellQuery> asked(count * chosen.size());
            forEachOnHost(count, [&](std::size_t i) {
                const GroupSpheres spheres = spheresOf(first + i);
                for (std::size_t c = 0; c < chosen.size(); ++c)
                    asked[i * chosen.size() + c] = queryOf(first + i, spheres.shellOf(chosen[c].first));
            });
            const HostVector<MassByType> masses = massesByType(asked);
            forEachOnHost(masses.size(), [&](std::size_t i) {
                double* row = rowOf(first + i / chosen.size());
                std::copy_n(masses[i].begin(), job_.physics.typeCount, row + chosen[i % chosen.size()].second);
            });
        });
    }

    void countProfiles() {
        const Physics& physics = job_.physics;
        const ProfileFiller fill(plan_, physics);
        inPieces(kProfileRadii, [&](std::size_t first, std::size_t count) {
            const auto radii = tabulateOnHost<ProfileRadii>(
                count, [&](Index i) { return profileRadii(groups_[first + i], job_.request.setup.linkLength); });
            const auto asked = tabulateOnHost<ShellQuery>(count * kProfileRadii, [&](Index i) {
                const std::size_t g = first + i / kProfileRadii;
                const double steps = std::min(radii[i / kProfileRadii][i % kProfileRadii] * physics.grid.scale, 0x1p60);
                return queryOf(g, {groups_[g].centre, 0, endOf({{}, static_cast<float>(steps * steps)})});
            });
            const HostVector<WithinRadius> enclosed = enclosedBy(asked);
            forEachOnHost(count, [&](Index i) {
                fill(radii[i], {&enclosed[i * kProfileRadii], kProfileRadii}, rowOf(first + i));
            });
        });
    }

    /// Not collective. The members come group by group, each in a fixed order.
    void shareOfSatellites(std::span<const SatelliteMember> members) {
        forEachOnHost(groups_.size(), [&](Index g) {
            const auto first = std::ranges::lower_bound(members, g, {}, &SatelliteMember::group);
            if (first == members.end() || first->group != g) return;
            const GroupSpheres spheres = spheresOf(g);
            for (const Region& region : plan_.regions) {
                const std::ptrdiff_t offset = region.scope == scope::kSphere ? region.offsetOf(kSatelliteShare) : -1;
                if (offset < 0 || spheres.end[region.variant] == 0) continue;
                double mass = 0;
                for (auto member = first; member != members.end() && member->group == g; ++member)
                    mass += member->distance < spheres.end[region.variant] ? member->mass : 0;
                rowOf(g)[offset] = mass / groups_[g].get<column::SphereMass>()[region.variant];
            }
        });
    }

    /// Returns how many particles it gathered.
    u64 sumOverParticles() {
        u64 gathered = 0;
        inPieces(kOverdensityCount, [&](std::size_t first, std::size_t count) {
            std::vector<Gathering> waiting = countReaches(first, count);
            while (sumOverRanks(domain_.ranks, waiting.size()) > 0) gathered += gatherSome(waiting);
        });
        return gathered;
    }

private:
    struct Gathering {
        std::size_t group;
        ShellQuery query;
    };

    [[nodiscard]] double* rowOf(std::size_t g) const { return rows_.data() + g * plan_.width; }
    [[nodiscard]] GroupSpheres spheresOf(std::size_t g) const {
        return GroupSpheres::of(groups_[g], thresholds_, job_.physics);
    }
    /// The heaviest sphere tells roughly how many particles any of the group's has.
    [[nodiscard]] ShellQuery queryOf(std::size_t g, const Shell& shell) const {
        const GroupRecord& group = groups_[g];
        const double mass = group.get<column::Mass>(), most = std::ranges::max(group.get<column::SphereMass>());
        const double members = static_cast<double>(group.get<column::Len>());
        return {shell, static_cast<u64>(std::min(mass > 0 ? members * most / mass : members, 0x1p20))};
    }

    /// Calls f(first group, count) for as many groups as have room for `queriesEach`, as often on every rank.
    template <class Function>
    void inPieces(std::size_t queriesEach, Function f) const {
        if (queriesEach == 0) return;
        const std::size_t most = std::max<u64>(domain_.plan.batchMembers / 8, 1024) / queriesEach;
        const u64 pieces = std::ranges::max(domain_.allGather(u64{divideRoundingUp(groups_.size(), most)}));
        for (std::size_t piece = 0; piece < pieces; ++piece) {
            const std::size_t first = std::min(piece * most, groups_.size());
            f(first, std::min(most, groups_.size() - first));
        }
    }

    HostVector<MassByType> massesByType(const HostVector<ShellQuery>& asked) {
        HostVector<MassByType> masses = queries_.weighByType(asked);
        for (MassByType& ofQuery : masses) {
            for (double& mass : ofQuery) mass *= job_.physics.greatestMass;
        }
        return masses;
    }

    HostVector<WithinRadius> enclosedBy(const HostVector<ShellQuery>& asked) {
        const HostVector<Tally> all = queries_.count(asked);
        const HostVector<MassByType> byType =
            job_.fields.get<field::Type>() ? massesByType(asked) : HostVector<MassByType>();
        return tabulateOnHost<WithinRadius>(all.size(), [&](Index i) {
            WithinRadius one{
                all[i].count(), all[i].mass(job_.fields.get<field::Mass>()) * job_.physics.greatestMass, {}};
            one.massByType[job_.physics.onlyType] = one.mass;
            if (!byType.empty()) one.massByType = byType[i];
            return one;
        });
    }

    /// The groups that have particles to gather, with their counts. Throws on every rank where one has too many.
    std::vector<Gathering> countReaches(std::size_t first, std::size_t count) {
        const auto asked = tabulateOnHost<ShellQuery>(
            count, [&](Index i) { return queryOf(first + i, spheresOf(first + i).reachOf(plan_)); });
        const HostVector<Tally> tallies = queries_.count(asked);
        std::vector<Gathering> waiting;
        u64 largest = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const u64 size = tallies[i].count();
            largest = std::max(largest, size);
            if (size > 0) waiting.push_back({first + i, {asked[i].shell, size, static_cast<Index>(size)}});
        }
        requireRoomForSphere(domain_.plan, std::ranges::max(domain_.allGather(largest)));
        return waiting;
    }

    /// Measures as many as one batch for each page has room for. Those that arrive short go on waiting.
    u64 gatherSome(std::vector<Gathering>& waiting) {
        const u64 room = std::max<u64>(domain_.plan.batchMembers / 2, 256);
        std::vector<HostVector<ShellQuery>> boxes(domain_.pages());
        std::size_t next = 0;
        for (HostVector<ShellQuery>& box : boxes) {
            for (u64 total = 0; next < waiting.size(); ++next) {
                total += waiting[next].query.count;
                if (total > room && !box.empty()) break;
                box.push_back(waiting[next].query);
            }
        }
        MemberExchange exchange = queries_.gather(boxes, room);
        u64 gathered = 0;
        std::span<Gathering> rest(waiting);
        domain_.forEachPage([&](Index box) {
            const std::span<Gathering> own = rest.first(boxes[box].size());
            rest = rest.subspan(own.size());
            const Members sets = exchange.receive(box, static_cast<Index>(own.size()), job_.idsRepeat);
            gathered += sets.particles.count();
            if (sets.particles.count() > 0) measureSets(sets, own);
        });
        std::erase_if(waiting, [](const Gathering& one) { return one.query.count == 0; });
        return gathered;
    }

    /// Sets the count of each that came whole to 0.
    void measureSets(const Members& sets, std::span<Gathering> asked) {
        const auto isWhole = [&](Index s) { return sets.groups.size(s) == asked[s].query.count; };
        HostVector<double> rows(asked.size() * plan_.width);
        const auto spheres = tabulateOnHost<GroupSpheres>(asked.size(), [&](std::size_t s) {
            std::copy_n(rowOf(asked[s].group), plan_.width, &rows[s * plan_.width]);
            return isWhole(s) ? spheresOf(asked[s].group) : GroupSpheres{};
        });
        measureSphereSets(sets, spheres, plan_, job_.physics, {rows.data(), rows.size()});
        forEachOnHost(asked.size(), [&](std::size_t s) {
            if (!isWhole(s)) return;
            std::copy_n(&rows[s * plan_.width], plan_.width, rowOf(asked[s].group));
            asked[s].query.count = 0;
        });
    }

    Job& job_;
    Domain& domain_;
    ShellQueries& queries_;
    const RowPlan& plan_;
    std::span<const GroupRecord> groups_;
    std::span<double> rows_;
    Thresholds thresholds_{job_.physics};
};

}  // namespace

u64 measureSphereContents(Job& job, ShellQueries& queries, LocalCatalogue& found) {
    const RowPlan& plan = job.properties.groups;
    const u64 batches = std::ranges::max(job.domain.allGather(u64{found.batchCount()}));
    u64 gathered = 0;
    for (std::size_t batch = 0; batch < batches; ++batch) {
        found.withGroupRows(batch, [&](std::span<const GroupRecord> groups, std::span<double> rows) {
            SphereContents contents(job, queries, groups, rows);
            contents.weighSpheres();
            if (job.options.profiles) contents.countProfiles();
            if (hasSphereColumn(plan, kSatelliteShare)) contents.shareOfSatellites(found.takeSatelliteMembers(batch));
            if (sumsOverSpheres(plan)) gathered += contents.sumOverParticles();
        });
    }
    return gathered;
}

}  // namespace isohalo::BACKEND
