// The properties of bound sets: sums about the centre of mass, and the mass profile about the deepest member.
#include <optional>

#include "binding/bodies.hpp"
#include "properties/bulk.hpp"
#include "properties/halos.hpp"
#include "properties/profile.hpp"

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

/// The sets' members by distance from their centres. With `types`, each set becomes kMaxTypes sets.
Profile profileAbout(const Buffer<Point>& centres, const Particles& particles, const Segments& sets, const u8* types,
                     const Physics& physics) {
    Buffer<u64> keys(sets.items());
    forEachItem(sets, [points = particles.points().view(), aspect = physics.grid.aspect, types, centre = centres.data(),
                       key = keys.data()] DEVICE(Index set, Index i) {
        key[i] = profileKey(types != nullptr ? set * kMaxTypes + field::Type::weighedAs(types[i]) : set,
                            distanceSquared(centre[set], points[i], aspect));
    });
    return {std::move(keys), particles.get<field::Mass>(), sets.count() * (types != nullptr ? kMaxTypes : 1),
            physics.greatestMass};
}

/// The half-mass radii in steps: midway between the particles on either side of half the mass.
HostVector<double> halfMassRadii(const Profile& sorted) {
    return downloadLong(tabulate<double>(sorted.sets().count(), [profile = sorted.view()] DEVICE(Index set) {
        const Index first = profile.start[set];
        const Index end = profile.start[set + 1];
        if (first == end) return 0.0;
        const double half = profile.massThrough(set, end - 1) / 2;
        const Index beyond =
            partitionPoint(first, end - 1, [&](Index i) { return profile.massThrough(set, i) <= half; });
        const auto radius = [&](Index i) { return sqrt(static_cast<double>(profile.squaredRadius(i))); };
        return (radius(beyond) + (beyond > first ? radius(beyond - 1) : 0.0)) / 2;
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

}  // namespace

HostVector<SubhaloRecord> measureSubhalos(const Particles& all, const BoundSets& sets, const Physics& physics) {
    if (sets.count() == 0) return {};
    const Segments segments(sets.start);
    Particles particles = gather(all, sets.member);
    const SetsView view(particles, segments, physics.grid.aspect);
    const Bulks bulks = measureBulks(particles, segments, view.aspect);
    const HostVector<SecondMoments> moments =
        downloadLong(centralMoments(view, segments, upload(bulks.frames), sets.minusPotential.data()));
    const Buffer<Point> centres = deepestPoints(view, segments, sets.minusPotential.data());
    const HostVector<Point> centresOnHost = downloadLong(centres);
    HostVector<SubhaloRecord> records = recordsWithSums<SubhaloRecord>(particles, segments);

    // The sorts need the room.
    particles.get<field::Id>() = {};
    particles.get<field::Vel>() = {};
    std::optional profile = profileAbout(centres, particles, segments, nullptr, physics);
    const HostVector<double> halfMass = halfMassRadii(*profile), spheres = profile->overdensityMasses(physics);
    const HostVector<VmaxPeak> peaks = vmaxPeaks(*profile);
    profile.reset();
    const u8* types = particles.get<field::Type>().data();
    const HostVector<double> radiiByType =
        types != nullptr ? halfMassRadii(profileAbout(centres, particles, segments, types, physics))
                         : HostVector<double>();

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
        if (types != nullptr) std::copy_n(&radiiByType[s * kMaxTypes], kMaxTypes, sums.halfMassRadiusByType.begin());
        records[s].evaluate(sums);
        records[s].centre = sums.centre;
    });
    return records;
}

}  // namespace isohalo::BACKEND
