#include "properties/sphere_sums.hpp"

#include "binding/gravity_tree.hpp"
#include "properties/summation.hpp"

namespace isohalo::BACKEND {
namespace {

/// Each set has only the particles that a sum takes, so its rounding does not depend on what else was gathered.
struct ShellSets {
    Particles particles;
    Segments sets;
};

ShellSets withinShells(const Members& all, const HostVector<Shell>& shells, Aspect aspect) {
    const Buffer<Shell> onDevice = upload(shells);
    const Buffer<u8> flags(all.groups.items());
    forEachItem(all.groups, [points = all.particles.points().view(), shell = onDevice.data(), aspect,
                             flag = flags.data()] DEVICE(Index set, Index i) {
        const auto distance = bitCast<DistanceBits>(distanceSquared(shell[set].centre, points[i], aspect));
        flag[i] = distance >= shell[set].begin && distance < shell[set].end ? 1 : 0;
    });
    Particles particles = all.particles;
    particles.get<field::Id>() = {};
    return {gather(std::move(particles), selectFlagged(flags)), Segments::ofSizes(countFlagged(all.groups, flags))};
}

/// Each particle's minusPotential from the others of its set.
Buffer<float> potentialsWithin(const ShellSets& input, const Physics& physics) {
    std::vector<Index> start = input.sets.hostStart();
    start.erase(std::unique(start.begin(), start.end()), start.end());
    const Buffer<Index> member = sequence(start.back());
    Bodies bodies{Segments(start), sequence(start.back())};
    const BodySource source(input.particles, member, bodies.entry, bodies.sets, physics);
    const BoundingCubes cubes(bodies, source);
    source.loadPositions(bodies);
    sumPotentialsByTree(bodies, source, cubes, std::vector<u8>(bodies.sets.count(), 1), physics);
    Buffer<float> potentials(member.size());
    scatter(bodies.minusPotential, bodies.entry, potentials);
    return potentials;
}

/// The radius in steps of the sphere whose shell has this end.
double radiusOfEnd(DistanceBits end) { return end > 0 ? std::sqrt(double{bitCast<float>(end - 1)}) : 0; }

Buffer<u8> flagSatellites(const Buffer<Index>& subhalo) {
    return tabulate<u8>(subhalo.size(),
                        [rank = subhalo.data()] DEVICE(Index i) { return rank[i] != 0 && rank[i] != kNone; });
}

}  // namespace

void measureSphereSets(const Members& sets, const HostVector<GroupSpheres>& spheres, const RowPlan& plan,
                       const Physics& physics, std::span<double> rows) {
    for (const Region& whole : plan.regions) {
        if (whole.scope != scope::kSphere) continue;
        for (const SpherePart part : {SpherePart::inside, SpherePart::beyondCore, SpherePart::around}) {
            Region region = whole;
            std::erase_if(region.summations, [&](const Summation& sums) { return partFor(sums.term) != part; });
            if (region.summations.empty()) continue;
            const auto shells = tabulateOnHost<Shell>(
                spheres.size(), [&](Index s) { return spheres[s].shellOf(region.variant, part); });
            const ShellSets chosen = withinShells(sets, shells, physics.grid.aspect);
            if (chosen.sets.items() == 0) continue;
            const bool needsPotentials = std::ranges::count(region.summations, Term::energy, &Summation::term) > 0;
            const Buffer<float> potentials = needsPotentials ? potentialsWithin(chosen, physics) : Buffer<float>();
            const auto apertures = tabulateOnHost<Aperture>(shells.size(), [&](Index s) {
                return Aperture{shells[s].centre, radiusOfEnd(shells[s].end)};
            });
            measureRegion(region, {chosen.particles, chosen.sets, physics, potentials.data()}, apertures, rows);
        }
    }
}

HostVector<SatelliteMember> satelliteMembers(const Members& members, const Buffer<Index>& subhalo,
                                             const HostVector<GroupRecord>& groups, const Physics& physics) {
    const Buffer<u8> flags = flagSatellites(subhalo);
    const Buffer<Index> chosen = selectFlagged(flags);
    const Segments sets = Segments::ofSizes(countFlagged(members.groups, flags));
    const Buffer<Point> centres =
        upload(tabulateOnHost<Point>(groups.size(), [&](Index g) { return groups[g].centre; }));
    const Buffer<SatelliteMember> found(chosen.size());
    forEachItem(sets, [points = members.particles.points().view(), mass = members.particles.get<field::Mass>().data(),
                       commonMass = physics.greatestMass, aspect = physics.grid.aspect, centre = centres.data(),
                       at = chosen.data(), out = found.data()] DEVICE(Index g, Index k) {
        out[k] = {g, bitCast<DistanceBits>(distanceSquared(centre[g], points[at[k]], aspect)),
                  mass != nullptr ? mass[at[k]] : commonMass};
    });
    return downloadLong(found);
}

}  // namespace isohalo::BACKEND
