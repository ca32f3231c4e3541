// The properties of bound sets: sums about the centre of mass, and the mass profile about the deepest member.
#include <optional>
#include <utility>

#include "properties/apertures.hpp"
#include "properties/bulk.hpp"
#include "properties/halos.hpp"

namespace isohalo::BACKEND {
namespace {

/// Shot noise would put Vmax among the innermost particles.
constexpr Index kSkippedForVmax = 6;

using SecondMoments = Sums<double, kMoments>;

DEVICE inline SecondMoments momentsOf(const Relative& p, double minusPotential) {
    const double* x = p.x;
    const double* v = p.v;
    const double mx[3] = {p.weight * x[0], p.weight * x[1], p.weight * x[2]};
    return {{mx[0] * x[0], mx[1] * x[1], mx[2] * x[2], mx[0] * x[1], mx[0] * x[2], mx[1] * x[2],
             mx[1] * v[2] - mx[2] * v[1], mx[2] * v[0] - mx[0] * v[2], mx[0] * v[1] - mx[1] * v[0],
             p.weight * (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]), mx[0] * v[0] + mx[1] * v[1] + mx[2] * v[2],
             p.weight * minusPotential}};
}

Buffer<SecondMoments> centralMoments(const SetsView view, const Segments& sets, const Buffer<SetFrame>& frames,
                                     const float* minusPotential) {
    return reduceSegments<SecondMoments>(sets,
                                         [view, minusPotential, frame = frames.data()] DEVICE(Index set, Index i) {
                                             Relative p = view.relative(set, i);
                                             const Relative& mean = frame[set].mean;
                                             for (int axis = 0; axis < 3; ++axis) {
                                                 p.x[axis] -= mean.x[axis];
                                                 p.v[axis] -= mean.v[axis];
                                             }
                                             return momentsOf(p, minusPotential[i]);
                                         });
}

Buffer<Point> deepestPoints(const SetsView view, const Segments& sets, const float* minusPotential) {
    const Buffer<Greatest> deepest = reduceSegments<Greatest>(
        sets, [minusPotential] DEVICE(Index, Index i) { return Greatest::of(minusPotential[i], i); });
    return tabulate<Point>(sets.count(),
                           [view, best = deepest.data()] DEVICE(Index set) { return view.points[best[set].place()]; });
}

HostVector<double> halfMassRadii(const Profile& sorted) {
    return downloadLong(tabulate<double>(sorted.sets().count(), [profile = sorted.view()] DEVICE(Index set) {
        return halfMassRadius(profile, set, profile.start[set + 1]);
    }));
}

HostVector<VmaxPeak> vmaxPeaks(const Profile& sorted) {
    const ProfileView profile = sorted.view();
    const Buffer<Greatest> peaks = reduceSegments<Greatest>(sorted.sets(), [profile] DEVICE(Index set, Index i) {
        const bool counts = i - profile.start[set] >= kSkippedForVmax || i + 1 == profile.start[set + 1];
        if (!counts || profile.squaredRadius(i) == 0) return Greatest{};
        return Greatest::of(static_cast<float>(profile.massThrough(set, i)) / sqrtf(profile.squaredRadius(i)), i);
    });
    return downloadLong(tabulate<VmaxPeak>(peaks.size(), [profile, peak = peaks.data()] DEVICE(Index set) {
        const Index i = peak[set].place();
        if (i == kNone) return VmaxPeak{};
        return VmaxPeak{profile.massThrough(set, i), profile.squaredRadius(i),
                        profile.squaredRadius(profile.start[set + 1] - 1)};
    }));
}

Particles withoutSlots(Particles particles) {
    field::Slots::forEach([&](auto slot) { particles.get(slot) = {}; });
    return particles;
}

/// Brings what the chosen sums read, once the sorts no longer need the room.
void gatherForSums(const RowPlan& plan, const Particles& all, const Buffer<Index>& members, Particles& particles) {
    field::Slots::forEach([&](auto slot) { particles.get(slot) = gather(all.get(slot), members); });
    const auto readsVelocities = [](const Region& region) {
        return std::ranges::any_of(region.summations, isKinematic, &Summation::term);
    };
    if (std::ranges::any_of(plan.regions, readsVelocities))
        particles.get<field::Vel>() = gather(all.get<field::Vel>(), members);
}

}  // namespace

MeasuredSubhalos measureSubhalos(const Particles& all, const BoundSets& sets, const Physics& physics,
                                 const RowPlan& plan) {
    if (sets.count() == 0) return {};
    const Segments segments(sets.start);
    Particles particles = gather(withoutSlots(all), sets.member);
    const MeasuredSets input{particles, segments, physics, sets.minusPotential.data()};
    const SetsView view(particles, segments, physics.grid.aspect);
    Bulks bulks = measureBulks(particles, segments, view.aspect);
    const HostVector<SecondMoments> moments = downloadLong(
        centralMoments(view, segments, std::exchange(bulks.framesForKernels, {}), sets.minusPotential.data()));
    const Buffer<Point> centres = deepestPoints(view, segments, sets.minusPotential.data());
    const HostVector<Point> centresOnHost = downloadLong(centres);

    // The sorts need the room.
    particles.get<field::Id>() = {};
    particles.get<field::Vel>() = {};
    std::optional profile = profileAbout(centres, input, false);
    const HostVector<double> halfMass = halfMassRadii(*profile), spheres = profile->overdensityMasses(physics);
    const HostVector<VmaxPeak> peaks = vmaxPeaks(*profile);
    const bool hasTypes = !particles.get<field::Type>().empty();
    if (hasTypes) {
        profile.reset();
        profile = profileAbout(centres, input, true);
    }
    const HostVector<double> radiiByType = hasTypes ? halfMassRadii(*profile) : HostVector<double>();

    HostVector<SubhaloRecord> records(sets.count());
    HostVector<double> edges(sets.count());
    forEachOnHost(sets.count(), [&](std::size_t s) {
        BoundSums sums{bulks.of(s, sets.size(s), physics),       {}, {}, centresOnHost[s], halfMass[s], {}, peaks[s],
                       spheres[s * kOverdensityCount + kCrit200]};
        auto& mean = sums.mean;
        const double weight = sums.frame.mean.weight;
        for (int k = 0; k < kMoments; ++k) mean[k] = weight > 0 ? moments[s].value[k] / weight : 0;
        mean[kMinusPotential] *= potentialUnit(physics);
        sums.shape = shapeOf({{{mean[kXX], mean[kXY], mean[kXZ]},
                               {mean[kXY], mean[kYY], mean[kYZ]},
                               {mean[kXZ], mean[kYZ], mean[kZZ]}}});
        sums.halfMassRadiusByType[physics.onlyType] = sums.halfMassRadius;
        if (hasTypes) std::copy_n(&radiiByType[s * kMaxTypes], kMaxTypes, sums.halfMassRadiusByType.begin());
        records[s] = {};
        records[s].evaluate(sums);
        records[s].centre = sums.centre;
        edges[s] = sums.edgeComoving();
    });

    HostVector<double> rows = plan.blankRows(sets.count());
    const SubhaloRows chosen{plan, input, records, edges, rows};
    chosen.fillFromProfile(*profile, -1);
    profile.reset();
    chosen.fillProjected(centres);
    gatherForSums(plan, all, sets.member, particles);
    chosen.fillSums();
    return {std::move(records), std::move(rows)};
}

}  // namespace isohalo::BACKEND
