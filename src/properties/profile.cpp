#include "properties/profile.hpp"

#include <numbers>

#include "properties/halos.hpp"

namespace isohalo::BACKEND {
namespace {

Buffer<u64> runningSum(const Buffer<double>& masses, const Buffer<Index>& order, double greatest, bool isFine) {
    Buffer<u64> sums = tabulate<u64>(order.size() + 1, [mass = masses.data(), at = order.data(), count = order.count(),
                                                        greatest, isFine] DEVICE(Index i) {
        const double scaled = i < count && greatest > 0 ? mass[at[i]] / greatest * 0x1p32 : 0;
        const auto whole = static_cast<u64>(scaled);
        return isFine ? static_cast<u64>((scaled - static_cast<double>(whole)) * 0x1p32) : whole;
    });
    exclusiveScan(sums);
    return sums;
}

std::vector<Index> setStarts(const Buffer<u64>& keys, Index setCount) {
    return download(tabulate<Index>(setCount + 1, [key = keys.data(), count = keys.count()] DEVICE(Index set) {
        return partitionPoint(0, count, [&](Index i) { return key[i] >> 32 < set; });
    }));
}

/// For each overdensity, the lowest of some places.
struct Innermost {
    Index place[kOverdensityCount] = {kNone, kNone, kNone, kNone};

    DEVICE static Innermost join(Innermost a, const Innermost& b) {
        for (int k = 0; k < kOverdensityCount; ++k) a.place[k] = a.place[k] < b.place[k] ? a.place[k] : b.place[k];
        return a;
    }
};

/// The overdensities on the grid. They compare squares, so that no cube root is taken on the device.
struct Thresholds {
    double squared[kOverdensityCount];  ///< of the mass in a sphere of radius 1

    [[nodiscard]] DEVICE bool isUnder(int k, double mass, double squaredRadius) const {
        return mass * mass < squared[k] * (squaredRadius * squaredRadius * squaredRadius);
    }
};

Thresholds thresholdsOnGrid(const Physics& physics) {
    Thresholds thresholds{};
    for (int k = 0; k < kOverdensityCount && physics.greatestMass > 0; ++k) {
        const double scale = physics.grid.scale;
        const double mass =
            4 * std::numbers::pi / 3 * overdensity(k, physics) / physics.greatestMass / scale / scale / scale;
        thresholds.squared[k] = mass * mass;
    }
    return thresholds;
}

/// The first particle, from the fifth on, after which the density is under the threshold before the next one comes.
Buffer<Innermost> lastInside(const Segments& sets, const ProfileView profile, const Thresholds thresholds) {
    return reduceSegments<Innermost>(sets, [profile, thresholds] DEVICE(Index set, Index i) {
        Innermost found;
        if (i + 1 - profile.start[set] < kLeastInSphere) return found;
        const bool isLast = i + 1 == profile.start[set + 1];
        // Particles at one distance come in any order, so they count together.
        if (!isLast && profile.key[i + 1] == profile.key[i]) return found;
        const double mass = profile.massThrough(set, i);
        const double next = profile.squaredRadius(isLast ? i : i + 1);
        for (int k = 0; k < kOverdensityCount; ++k) {
            if (isLast || thresholds.isUnder(k, mass, next)) found.place[k] = i;
        }
        return found;
    });
}

/// The mass inside each crossing; 0 where the particles counted are under the threshold themselves.
Buffer<double> massesInside(const Segments& sets, const ProfileView profile, const Thresholds thresholds) {
    const Buffer<Innermost> lasts = lastInside(sets, profile, thresholds);
    Buffer<double> masses(lasts.size() * kOverdensityCount);
    forEach(lasts.size(), [profile, thresholds, last = lasts.data(), out = masses.data()] DEVICE(Index set) {
        for (int k = 0; k < kOverdensityCount; ++k) {
            const Index i = last[set].place[k];
            const double mass = i == kNone ? 0 : profile.massThrough(set, i);
            const bool crosses = i != kNone && !thresholds.isUnder(k, mass, profile.squaredRadius(i));
            out[std::size_t{set} * kOverdensityCount + k] = crosses ? mass : 0;
        }
    });
    return masses;
}

}  // namespace

Profile::Profile(Buffer<u64> keys, const Buffer<double>& masses, Index setCount, const Physics& physics)
    : keys_(std::move(keys)), sets_({0}) {
    Buffer<Index> order = sequence(keys_.size());
    sortPairs(keys_, order, 32 + bitsFor(setCount));
    if (!masses.empty()) {
        coarse_ = runningSum(masses, order, physics.greatestMass, false);
        fine_ = runningSum(masses, order, physics.greatestMass, true);
    }
    sets_ = Segments(setStarts(keys_, setCount));
}

HostVector<double> Profile::overdensityMasses(const Physics& physics) const {
    HostVector<double> masses = downloadLong(massesInside(sets_, view(), thresholdsOnGrid(physics)));
    for (int k = 0; k < kOverdensityCount; ++k) {
        const double unit = overdensity(k, physics) > 0 ? physics.greatestMass : 0;
        for (std::size_t i = k; i < masses.size(); i += kOverdensityCount) masses[i] *= unit;
    }
    return masses;
}

std::vector<Index> measureOverdensities(Buffer<u64> keys, const Buffer<double>& masses, std::span<const Sphere> spheres,
                                        std::span<GroupRecord> groups, const Physics& physics) {
    const Profile profile(std::move(keys), masses, static_cast<Index>(spheres.size()), physics);
    const HostVector<double> inside = profile.overdensityMasses(physics);
    std::vector<Index> tooSmall(spheres.size());
    forEachOnHost(spheres.size(), [&](Index s) {
        const double reach = std::sqrt(static_cast<double>(spheres[s].radiusSquared)) / physics.grid.scale * (1 - 1e-6);
        // A fifth particle beyond the sphere could still start a crossing, if it were near enough.
        const double unseen = profile.sets().size(s) < kLeastInSphere ? kLeastInSphere * physics.greatestMass : 0;
        bool fits = true;
        for (int k = 0; k < kOverdensityCount; ++k) {
            const double mass = inside[std::size_t{s} * kOverdensityCount + k];
            groups[s].get<column::SphereMass>()[k] = mass;
            groups[s].get<column::SphereRadius>()[k] = overdensityRadius(k, mass, physics);
            fits = fits && overdensityRadius(k, std::max(mass, unseen), physics) <= reach;
        }
        tooSmall[s] = fits ? kNone : s;
    });
    std::erase(tooSmall, kNone);
    return tooSmall;
}

}  // namespace isohalo::BACKEND
