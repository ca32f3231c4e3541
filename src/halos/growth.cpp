#include "halos/growth.hpp"

#include <numbers>

#include "binding/bodies.hpp"
#include "octree/reach.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr int kGrowthSteps = 6;
/// A seed looks no farther than this many Vmax T. A halo with its Vmax would have R200c at about one.
constexpr double kReach = 1.5;
/// Nor at particles faster than this many Vmax. From the centre of an NFW halo, three escape.
constexpr double kFastest = 6;
/// This many pairs of a seed and a member count as part of the program, whatever the budget.
constexpr u64 kLeastRoom = 1 << 18;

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
Buffer<Index> membersNearSeeds(const Members& members, const std::vector<Seed>& seeds) {
    std::vector<u8> hasSeeds(members.groups.count());
    Index count = 0;
    for (const Seed& seed : seeds)
        count += std::exchange(hasSeeds[seed.group], 1) == 0 ? members.groups.size(seed.group) : 0;
    const Buffer<u8> ofGroups = upload(hasSeeds);
    const Buffer<u8> flags(members.groups.items());
    forEachItem(members.groups,
                [has = ofGroups.data(), flag = flags.data()] DEVICE(Index group, Index i) { flag[i] = has[group]; });
    const Buffer<Index> chosen = selectFlagged(flags, count);
    return gather(chosen, members.curve.orderOf(chosen));
}

struct GrowthView {
    PhaseSpace space;
    const HaloFrame* frame;
    const Orbit* orbit;
    const float* thermal;
    const Index* owner;    ///< of each member, as the step began
    const Greatest* vmax;  ///< squared, of what each seed held then; null where a list is for all steps

    [[nodiscard]] DEVICE bool isNearerThanParent(Index s, Index i, float radiusSquared, double speedSquared) const {
        const Orbit& own = orbit[s];
        const double toSeed = radiusSquared * own.perStepSquared + speedSquared;
        const double toParent = distanceSquared(own.parent.centre, space.points[i], space.aspect) * own.perStepSquared +
                                space.speedSquared(i, own.parent);
        const float parentVmax = own.parentSeed == kNone ? own.parent.vmaxSquared : vmax[own.parentSeed].value();
        return toSeed * parentVmax < toParent * vmax[s].value();
    }

    [[nodiscard]] DEVICE bool holdsOrMightTake(Index s, Index i) const {
        if (i < orbit[s].first || i >= orbit[s].end || owner[i] < s) return false;
        if (owner[i] == s) return true;
        const double speedSquared = space.speedSquared(i, frame[s]);
        return speedSquared < orbit[s].fastestSquared &&
               (vmax == nullptr ||
                isNearerThanParent(s, i, distanceSquared(frame[s].centre, space.points[i], space.aspect),
                                   speedSquared));
    }
};

/// Turns spheres and points into seeds and members, and keeps the pairs that matter.
void keepReachable(const GrowthView view, Index firstSeed, const Buffer<Index>& memberOfPoint, Enclosed& pairs) {
    const Buffer<Index> kept =
        selectWhere(pairs.point.size(), [view, firstSeed, seed = pairs.sphere.data(), member = pairs.point.data(),
                                         translate = memberOfPoint.data()] DEVICE(Index k) {
            return view.holdsOrMightTake(seed[k] += firstSeed, member[k] = translate[member[k]]);
        });
    pairs = {gather(pairs.sphere, kept), gather(pairs.point, kept)};
}

/// Lists what seeds hold or might take. A seed can reach most of its group, so the pairs of all seeds need not fit.
class ReachLister {
public:
    ReachLister(const Members& members, const std::vector<Seed>& seeds, const std::vector<Sphere>& spheres,
                const Buffer<Point>& centres, Aspect aspect)
        : particles_(members.particles),
          room_(std::clamp<u64>(2 * u64{particles_.count()}, kLeastRoom, kNone / 2)),
          spheres_(upload(spheres)),
          centres_(centres),
          memberOfPoint_(membersNearSeeds(members, seeds)),
          tree_(buildTree(gather(particles_.points(), memberOfPoint_), aspect)) {}

    /// The lists of as many seeds from `next` on as fit, which it moves past them. Those of the other seeds are empty.
    Shells listFrom(Index& next, const GrowthView& view) {
        std::vector<Buffer<Index>> seedPieces, memberPieces;
        for (u64 listed = 0; next < spheres_.count();) {
            const Index count = std::min(atOnce_, spheres_.count() - next);
            std::optional<Enclosed> found = pointsInSpheres(tree_, spheres_.slice(next, count), room_);
            if (!found) {
                atOnce_ = divideRoundingUp<Index>(count, 2);
                continue;
            }
            if (found->point.size() < room_ / 4) atOnce_ = std::max(atOnce_, 2 * count);
            keepReachable(view, next, memberOfPoint_, *found);
            if ((listed += found->point.size()) > room_) break;
            seedPieces.push_back(found->sphere);
            memberPieces.push_back(found->point);
            next += count;
        }
        Buffer<Index> member = concatenate<Index>(std::exchange(memberPieces, {}));
        Buffer<Index> seed = concatenate<Index>(std::exchange(seedPieces, {}));
        sortPairs(member, seed, bitsFor(particles_.count()));
        return sortIntoShells(particles_, std::move(seed), std::move(member), centres_, tree_.aspect);
    }

private:
    const Particles& particles_;
    Index room_;  ///< in pairs; one sphere always fits
    Index atOnce_ = kNone;
    Buffer<Sphere> spheres_;
    Buffer<Point> centres_;
    Buffer<Index> memberOfPoint_;
    Tree tree_;
};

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

/// All seeds choose by what they held as the step began, and a member that several want goes to the smallest.
void growOnce(const Shells& reachable, GrowthView view, double unit, Index* newOwner) {
    const Buffer<u64> masses = sumMasses(reachable, view.frame, view.space, view.owner);
    const Buffer<u64> potentials = sumShellPotentials(reachable, view);
    const Buffer<Greatest> speeds =
        view.vmax == nullptr ? vmaxSquared(reachable, view.frame, masses) : Buffer<Greatest>();
    if (view.vmax == nullptr) view.vmax = speeds.data();
    forEachItem(
        reachable.sets, [view, unit, newOwner, inner = RunningSum{masses.data()}, outer = RunningSum{potentials.data()},
                         start = reachable.sets.start(), member = reachable.member.data(),
                         squared = reachable.radiusSquared.data()] DEVICE(Index s, Index k) {
            const Index i = member[k];
            if (atomicLoad(newOwner + i) <= s) return;  // an owner only falls, so a stale one changes nothing
            const Orbit& orbit = view.orbit[s];
            const double minusPotential = unit * view.frame[s].mass *
                                          (inner.over(start[s], k) / sqrtf(squared[k] + orbit.softeningSquared) +
                                           outer.over(k, start[s + 1]) / orbit.reach);
            const double speedSquared = view.space.speedSquared(i, view.frame[s]);
            const double heat = view.thermal != nullptr ? view.thermal[i] : 0;
            if (speedSquared < 2 * (minusPotential - heat) && view.isNearerThanParent(s, i, squared[k], speedSquared))
                fetchMin(newOwner + i, s);
        });
}

Buffer<Greatest> vmaxOfHeld(const Particles& particles, const Buffer<Index>& owner, const Buffer<Point>& centres,
                            const GrowthView& view) {
    const Buffer<Index> held = selectLabelled(owner);
    const Shells shells = sortIntoShells(particles, gather(owner, held), held, centres, view.space.aspect);
    return vmaxSquared(shells, view.frame, sumMasses(shells, view.frame, view.space, nullptr));
}

}  // namespace

void growSeeds(const Members& members, const std::vector<Seed>& seeds, const std::vector<HaloFrame>& centrals,
               const Buffer<Index>& owner, const Physics& physics) {
    const PhaseSpace space(members.particles, physics);
    std::vector<Index> peaks(seeds.size()), sizes(seeds.size());
    std::ranges::transform(seeds, sizes.begin(), &Seed::size);
    std::ranges::transform(seeds, peaks.begin(), &Seed::peak);
    const Buffer<Point> centres = pointsAt(members.particles, upload(peaks));
    const Buffer<HaloFrame> frames =
        framesOf(shellsOfLabels(members.particles, owner, sizes, centres, space.aspect), centres, space);

    const std::vector<HaloFrame> own = download(frames);
    std::vector<Orbit> orbits;
    std::vector<Sphere> spheres;
    for (std::size_t s = 0; s < seeds.size(); ++s) {
        const HaloFrame& parent = seeds[s].parent == kNone ? centrals[seeds[s].group] : own[seeds[s].parent];
        const float reach = orbits.emplace_back(orbitOf(seeds[s], own[s], parent, members.groups, physics)).reach;
        spheres.push_back({own[s].centre, reach * reach});
    }
    const Buffer<Orbit> onDevice = upload(orbits);
    GrowthView view{space,        frames.data(), onDevice.data(), members.particles.get<field::Thermal>().data(),
                    owner.data(), nullptr};
    ReachLister lister(members, seeds, spheres, centres, space.aspect);
    Index next = 0;
    if (const Shells reachable = lister.listFrom(next, view); next == seeds.size()) {
        for (int step = 0; step < kGrowthSteps; ++step) growOnce(reachable, view, potentialUnit(physics), owner.data());
        return;
    }
    // The lists do not fit, so each step makes its own, a few seeds at a time. It knows Vmax, and so lists far fewer.
    for (int step = 0; step < kGrowthSteps; ++step) {
        const Buffer<Index> before = clone(owner);
        const Buffer<Greatest> speeds = vmaxOfHeld(members.particles, owner, centres, view);
        view.owner = before.data();
        view.vmax = speeds.data();
        for (next = 0; next < seeds.size();)
            growOnce(lister.listFrom(next, view), view, potentialUnit(physics), owner.data());
    }
}

}  // namespace isohalo::BACKEND
