#include "halos/growth.hpp"

#include <numbers>

#include "binding/bodies.hpp"
#include "octree/hilbert.hpp"
#include "octree/reach.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr int kGrowthSteps = 6;
/// A seed looks no farther than this many Vmax T. A halo with its Vmax would have R200c at about one.
constexpr double kReach = 1.5;
/// Nor at particles faster than this many Vmax. From the centre of an NFW halo, three escape.
constexpr double kFastest = 6;

/// What does not change while a seed grows.
struct Orbit {
    HaloFrame parent;
    Index parentSeed;
    Index first, end;       ///< the members of its group
    double perStepSquared;  ///< 1 / T^2, which makes a squared distance a squared speed
    double fastestSquared;
    float reach, softeningSquared;
};

/// 1 / T^2: that of 200 times the critical density, or else of the parent's own mean density.
double rateSquared(const HaloFrame& parent, const Physics& physics) {
    const double scale = physics.grid.scale, radius = parent.outerRadius;
    if (physics.criticalDensity == 0)
        return parent.mass > 0 ? potentialUnit(physics) * parent.mass / (radius * radius * radius) : 0;
    return 4 * std::numbers::pi / 3 * physics.gravity * 200 * physics.criticalDensity /
           (physics.scaleFactor * scale * scale);
}

Orbit orbitOf(const Seed& seed, const HaloFrame& own, const HaloFrame& parent, const Segments& groups,
              const Physics& physics) {
    const double rate = rateSquared(parent, physics), speedSquared = potentialUnit(physics) * own.vmaxSquared;
    const double wanted = rate > 0 ? kReach * std::sqrt(speedSquared / rate) : 0;
    const auto reach = static_cast<float>(std::clamp(wanted, 1.001 * own.outerRadius, 0x1p40));
    // The floor on the softening keeps the potential's terms within the range of a RunningSum.
    return {parent,
            seed.parent,
            groups.hostStart()[seed.group],
            groups.hostStart()[seed.group + 1],
            rate,
            kFastest * kFastest * speedSquared,
            reach,
            std::max(softeningSquared(physics.softening, physics.grid), reach * reach * 0x1p-20F)};
}

/// The members of the groups that have seeds, in curve order.
Buffer<Index> membersNearSeeds(const Members& members, const std::vector<Seed>& seeds, Points& points) {
    std::vector<u8> hasSeeds(members.groups.count());
    for (const Seed& seed : seeds) hasSeeds[seed.group] = 1;
    const Buffer<u8> ofGroups = upload(hasSeeds);
    const Buffer<u8> flags(members.groups.items());
    forEachItem(members.groups,
                [has = ofGroups.data(), flag = flags.data()] DEVICE(Index group, Index i) { flag[i] = has[group]; });
    const Buffer<Index> chosen = selectFlagged(flags);
    points = gather(members.particles.points(), chosen);
    return gather(chosen, sortAlongCurve(points));
}

struct GrowthView {
    PhaseSpace space;
    const HaloFrame* frame;
    const Orbit* orbit;
    const float* thermal;
    Index* owner;
};

/// Keeps, of the pairs of a sphere and a member, those that the sphere's seed holds or might take.
void keepReachable(const GrowthView view, Index firstSeed, Buffer<Index>& seeds, Buffer<Index>& members) {
    const Buffer<Index> kept =
        selectWhere(seeds.size(), [view, firstSeed, seed = seeds.data(), member = members.data()] DEVICE(Index k) {
            const Index s = seed[k] += firstSeed, i = member[k];
            const Orbit& orbit = view.orbit[s];
            if (i < orbit.first || i >= orbit.end || view.owner[i] < s) return false;
            return view.owner[i] == s || view.space.speedSquared(i, view.frame[s]) < orbit.fastestSquared;
        });
    seeds = gather(seeds, kept);
    members = gather(members, kept);
}

/// For each seed, its members and all that it might take, ascending.
ParticleSets listReachable(const Members& members, const std::vector<Seed>& seeds, const std::vector<Sphere>& spheres,
                           const GrowthView& view) {
    Points points;
    const Buffer<Index> memberOfPoint = membersNearSeeds(members, seeds, points);
    const Tree tree = buildTree(points, view.space.aspect);
    // Near a host's centre a sphere holds far more than its seed, most of it too fast. So spheres come a few at a time.
    const u64 room = std::max<u64>(2 * u64{members.groups.items()}, 1 << 20);
    std::vector<Buffer<Index>> seedPieces, memberPieces;
    for (std::size_t first = 0, end = 0; first < seeds.size(); first = end) {
        for (u64 expected = 0; end < seeds.size() && expected < room; ++end)
            expected += std::min<u64>(64 * u64{seeds[end].size}, members.groups.size(seeds[end].group));
        const Enclosed found =
            pointsInSpheres(tree, tree.count(), upload(std::span(spheres).subspan(first, end - first)));
        keepReachable(view, first, seedPieces.emplace_back(found.sphere),
                      memberPieces.emplace_back(gather(memberOfPoint, found.point)));
    }
    Buffer<Index> member = concatenate<Index>(std::exchange(memberPieces, {}));
    Buffer<Index> seed = concatenate<Index>(std::exchange(seedPieces, {}));
    sortPairs(member, seed, bitsFor(members.groups.items()));
    return ParticleSets::byLabel(std::move(seed), std::move(member), seeds.size());
}

/// For RunningSum: what each present member adds to the potential inside its shell, with lengths in the seed's reach.
Buffer<u64> sumShellPotentials(const Shells& reachable, const GrowthView view) {
    Buffer<u64> sums = filled<u64>(reachable.member.size() + 1, 0);
    forEachItem(reachable.sets, [view, member = reachable.member.data(), squared = reachable.radiusSquared.data(),
                                 sum = sums.data()] DEVICE(Index s, Index k) {
        if (view.owner[member[k]] != s || !(view.frame[s].mass > 0)) return;
        const float nearness = view.orbit[s].reach / sqrtf(squared[k] + view.orbit[s].softeningSquared);
        sum[k] = RunningSum::term(view.space.massOf(member[k]) / view.frame[s].mass * nearness);
    });
    exclusiveScan(sums);
    return sums;
}

/// All seeds choose by what they hold now, and a member that several want goes to the smallest.
void growOnce(const Shells& reachable, const GrowthView view, double unit) {
    const Buffer<u64> masses = sumMasses(reachable, view.frame, view.space, view.owner);
    const Buffer<u64> potentials = sumShellPotentials(reachable, view);
    const Buffer<Greatest> speeds = vmaxSquared(reachable, view.frame, masses);
    forEachItem(reachable.sets, [view, unit, inner = RunningSum{masses.data()}, outer = RunningSum{potentials.data()},
                                 vmax = speeds.data(), start = reachable.sets.start(), member = reachable.member.data(),
                                 squared = reachable.radiusSquared.data()] DEVICE(Index s, Index k) {
        const Index i = member[k];
        if (atomicLoad(view.owner + i) <= s) return;  // an owner only falls, so a stale one changes nothing
        const Orbit& orbit = view.orbit[s];
        const double minusPotential = unit * view.frame[s].mass *
                                      (inner.over(start[s], k) / sqrtf(squared[k] + orbit.softeningSquared) +
                                       outer.over(k, start[s + 1]) / orbit.reach);
        const double speedSquared = view.space.speedSquared(i, view.frame[s]);
        const double heat = view.thermal != nullptr ? view.thermal[i] : 0;
        if (!(speedSquared < 2 * (minusPotential - heat))) return;
        const double toSeed = squared[k] * orbit.perStepSquared + speedSquared;
        const double toParent =
            distanceSquared(orbit.parent.centre, view.space.points[i], view.space.aspect) * orbit.perStepSquared +
            view.space.speedSquared(i, orbit.parent);
        const float parentVmax = orbit.parentSeed == kNone ? orbit.parent.vmaxSquared : vmax[orbit.parentSeed].value();
        if (toSeed * parentVmax < toParent * vmax[s].value()) fetchMin(view.owner + i, s);
    });
}

}  // namespace

void growSeeds(const Members& members, const std::vector<Seed>& seeds, const std::vector<HaloFrame>& centrals,
               const Buffer<Index>& owner, const Physics& physics) {
    const PhaseSpace space(members.particles, physics);
    std::vector<Index> peaks(seeds.size());
    std::ranges::transform(seeds, peaks.begin(), &Seed::peak);
    const Buffer<Point> centres = pointsAt(members.particles, upload(peaks));
    const Buffer<Index> held = selectLabelled(owner);
    const Buffer<HaloFrame> frames =
        framesOf(sortIntoShells(members.particles, ParticleSets::byLabel(gather(owner, held), held, seeds.size()),
                                centres, space.aspect),
                 centres, space);

    const std::vector<HaloFrame> own = download(frames);
    std::vector<Orbit> orbits;
    std::vector<Sphere> spheres;
    for (std::size_t s = 0; s < seeds.size(); ++s) {
        const HaloFrame& parent = seeds[s].parent == kNone ? centrals[seeds[s].group] : own[seeds[s].parent];
        const float reach = orbits.emplace_back(orbitOf(seeds[s], own[s], parent, members.groups, physics)).reach;
        spheres.push_back({own[s].centre, reach * reach});
    }
    const Buffer<Orbit> onDevice = upload(orbits);
    const GrowthView view{space, frames.data(), onDevice.data(), members.particles.get<field::Thermal>().data(),
                          owner.data()};
    const Shells reachable =
        sortIntoShells(members.particles, listReachable(members, seeds, spheres, view), centres, space.aspect);
    for (int step = 0; step < kGrowthSteps; ++step) growOnce(reachable, view, potentialUnit(physics));
}

}  // namespace isohalo::BACKEND
