// The properties of bound sets: sums about the centre of mass, and the mass profile about the deepest member.
#include "binding/bodies.hpp"
#include "halos/halos.hpp"
#include "properties/analytic.hpp"
#include "properties/bulk.hpp"
#include "properties/profile.hpp"

namespace isohalo::BACKEND {
namespace {

/// Shot noise would put Vmax among the innermost particles.
constexpr Index kSkippedForVmax = 6;

/// Weighted sums about the centre of mass: x_j x_k, x cross v, v^2, x dot v, and the depth.
using SecondMoments = Sums<double, 12>;
enum Moment { kXX, kYY, kZZ, kXY, kXZ, kYZ, kCross, kSpeedSquared = kCross + 3, kOutflow, kDepth };

DEVICE inline SecondMoments momentsOf(const Relative& p, double depth) {
    const double* x = p.x;
    const double* v = p.v;
    const double mx[3] = {p.weight * x[0], p.weight * x[1], p.weight * x[2]};
    return {{mx[0] * x[0], mx[1] * x[1], mx[2] * x[2], mx[0] * x[1], mx[0] * x[2], mx[1] * x[2],
             mx[1] * v[2] - mx[2] * v[1], mx[2] * v[0] - mx[0] * v[2], mx[0] * v[1] - mx[1] * v[0],
             p.weight * (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]), mx[0] * v[0] + mx[1] * v[1] + mx[2] * v[2],
             p.weight * depth}};
}

Buffer<SecondMoments> centralMoments(const SetsView view, const Segments& sets, const Buffer<Frame>& frames,
                                     const float* depth) {
    return reduceSegments<SecondMoments>(sets, [view, depth, frame = frames.data()] DEVICE(Index set, Index i) {
        Relative p = view.relative(set, i);
        const Relative& mean = frame[set].mean;
        for (int axis = 0; axis < 3; ++axis) {
            p.x[axis] -= mean.x[axis];
            p.v[axis] -= mean.v[axis];
        }
        return momentsOf(p, depth[i]);
    });
}

void setMotionAndShape(SubhaloRecord& record, SecondMoments moments, double weight, const Physics& physics) {
    for (double& value : moments.value) value = weight > 0 ? value / weight : 0;
    const double* mean = moments.value;
    const double physicalPerStep = physics.scaleFactor / physics.grid.scale;
    const double flow = physics.hasVelocities ? physics.hubbleRate * physicalPerStep : 0;
    const double speedSquared = std::max(
        0.0, mean[kSpeedSquared] + 2 * flow * mean[kOutflow] + flow * flow * (mean[kXX] + mean[kYY] + mean[kZZ]));
    record.dispersion = std::sqrt(speedSquared / 3);
    Triple& spin = record.spinPhysical;
    for (int axis = 0; axis < 3; ++axis) spin[axis] = mean[kCross + axis] * physicalPerStep;
    const double energyPerMass = (speedSquared - mean[kDepth] * potentialPerDepth(physics)) / 2;
    const double attraction = physics.gravity * record.mass;
    if (attraction > 0) {
        record.spinParameter = std::hypot(spin[0], spin[1], spin[2]) * std::sqrt(std::fabs(energyPerMass)) / attraction;
    }
    const Shape shape = shapeOf(
        {{{mean[kXX], mean[kXY], mean[kXZ]}, {mean[kXY], mean[kYY], mean[kYZ]}, {mean[kXZ], mean[kYZ], mean[kZZ]}}});
    record.axisRatios = shape.axisRatios;
    record.majorAxis = shape.majorAxis;
}

Buffer<Point> deepestPoints(const SetsView view, const Segments& sets, const float* depth) {
    const Buffer<Greatest> deepest =
        reduceSegments<Greatest>(sets, [depth] DEVICE(Index, Index i) { return Greatest::of(depth[i], i); });
    return tabulate<Point>(sets.count(), [view, best = deepest.data()] DEVICE(Index set) {
        return best[set].place() == kNone ? Point{} : view.points[best[set].place()];
    });
}

/// With `types`, each set becomes kMaxTypes sets.
Profile profileAbout(const Buffer<Point>& centres, const Particles& particles, const Segments& sets, const u8* types,
                     const Physics& physics) {
    Buffer<u64> keys(sets.items());
    forEachItem(sets, [points = particles.points.view(), types, centre = centres.data(), key = keys.data()] DEVICE(
                          Index set, Index i) {
        key[i] =
            profileKey(types != nullptr ? set * kMaxTypes + types[i] : set, distanceSquared(centre[set], points[i]));
    });
    return {std::move(keys), particles.mass, sets.count() * (types != nullptr ? kMaxTypes : 1), physics};
}

/// In steps: midway between the particles on either side of half the mass.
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

/// Where the circular velocity peaks, and where the profile ends.
struct VmaxPeak {
    double peakMass;
    float peakSquaredRadius, lastSquaredRadius;
};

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

void setVmaxPeak(SubhaloRecord& record, const VmaxPeak& vmax, double mass200, const Physics& physics) {
    if (vmax.peakSquaredRadius == 0) return;
    const auto comoving = [&](double squared) { return std::sqrt(squared) / physics.grid.scale; };
    record.vmaxRadiusComoving = comoving(vmax.peakSquaredRadius);
    const double peak = vmax.peakMass * physics.greatestMass / record.vmaxRadiusComoving;
    record.vmaxPhysical = std::sqrt(physics.gravity * peak / physics.scaleFactor);
    const bool hasDensity = physics.criticalDensity > 0;
    const double edgeMass = hasDensity ? mass200 : record.mass;
    const double edge = hasDensity ? overdensityRadius(kCrit200, mass200, physics) : comoving(vmax.lastSquaredRadius);
    if (edgeMass > 0 && record.vmaxRadiusComoving < edge) {
        record.concentration = concentrationFromSpeeds(std::sqrt(peak * edge / edgeMass));
    }
}

void setProfileProperties(HostVector<SubhaloRecord>& records, const Profile& profile, const Physics& physics) {
    const HostVector<double> halfMass = halfMassRadii(profile);
    const HostVector<VmaxPeak> peaks = vmaxPeaks(profile);
    const HostVector<double> spheres = profile.overdensityMasses(physics);
    forEachOnHost(records.size(), [&](std::size_t s) {
        records[s].halfMassRadiusComoving = halfMass[s] / physics.grid.scale;
        records[s].halfMassRadiusByType[physics.onlyType] = records[s].halfMassRadiusComoving;
        setVmaxPeak(records[s], peaks[s], spheres[s * kOverdensityCount + kCrit200], physics);
    });
}

void setRadiiByType(HostVector<SubhaloRecord>& records, const Profile& byType, const Physics& physics) {
    const HostVector<double> radii = halfMassRadii(byType);
    for (std::size_t i = 0; i < radii.size(); ++i) {
        records[i / kMaxTypes].halfMassRadiusByType[i % kMaxTypes] = radii[i] / physics.grid.scale;
    }
}

}  // namespace

HostVector<SubhaloRecord> measureSubhalos(const Particles& all, const BoundSets& sets, const Physics& physics) {
    HostVector<SubhaloRecord> records =
        tabulateOnHost<SubhaloRecord>(sets.count(), [](Index) { return SubhaloRecord{}; });
    if (sets.member.empty()) return records;
    const Segments segments(sets.start);
    Particles particles = gather(all, sets.member);
    const SetsView view(particles, segments);
    const Bulks bulks = measureBulks(particles, segments);
    const HostVector<SecondMoments> moments =
        downloadLong(centralMoments(view, segments, upload(bulks.frames), sets.minusPotential.data()));
    const Buffer<Point> centres = deepestPoints(view, segments, sets.minusPotential.data());
    const HostVector<Point> centresOnHost = downloadLong(centres);
    forEachOnHost(sets.count(), [&](Index s) {
        if (sets.size(s) == 0) return;
        SubhaloRecord& record = records[s];
        static_cast<Bulk&>(record) = bulks.of(s, sets.size(s), physics);
        record.mostBoundId = bulks.frames[s].id;
        record.centre = centresOnHost[s];
        record.position = positionOf(physics.grid, record.centre);
        setMotionAndShape(record, moments[s], bulks.frames[s].mean.weight, physics);
    });

    // The sorts need the room.
    particles.id = {};
    particles.velocity = {};
    setProfileProperties(records, profileAbout(centres, particles, segments, nullptr, physics), physics);
    if (!particles.type.empty()) {
        setRadiiByType(records, profileAbout(centres, particles, segments, particles.type.data(), physics), physics);
    }
    return records;
}

}  // namespace isohalo::BACKEND
