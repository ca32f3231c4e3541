#include "properties/apertures.hpp"

namespace isohalo::BACKEND {
namespace {

struct Enclosed {
    double mass, halfMassRadius;
};

/// What lies within the aperture of each set of a profile. `parts` sets in a row share one aperture.
HostVector<Enclosed> enclosedBy(const Buffer<Aperture>& apertures, const Profile& sorted, Index parts) {
    return downloadLong(tabulate<Enclosed>(
        sorted.sets().count(), [profile = sorted.view(), aperture = apertures.data(), parts] DEVICE(Index set) {
            const float limit = aperture[set / parts].squaredRadius();
            const Index first = profile.start[set];
            const Index end = partitionPoint(first, profile.start[set + 1],
                                             [&](Index i) { return profile.squaredRadius(i) <= limit; });
            return Enclosed{end > first ? profile.massThrough(set, end - 1) : 0, halfMassRadius(profile, set, end)};
        }));
}

}  // namespace

Profile profileAbout(const Buffer<Point>& centres, const MeasuredSets& input, bool byType, int axis) {
    const Particles& particles = input.particles;
    const u8* types = byType ? particles.get<field::Type>().data() : nullptr;
    Buffer<u64> keys(input.sets.items());
    forEachItem(input.sets, [points = particles.points().view(), aspect = input.physics.grid.aspect, types, axis,
                             centre = centres.data(), key = keys.data()] DEVICE(Index set, Index i) {
        key[i] = profileKey(types != nullptr ? set * kMaxTypes + field::Type::weighedAs(types[i]) : set,
                            projectedSquare(centre[set], points[i], axis, aspect));
    });
    return {std::move(keys), particles.get<field::Mass>(), input.sets.count() * (types != nullptr ? kMaxTypes : 1),
            input.physics.greatestMass};
}

HostVector<Aperture> SubhaloRows::aperturesOf(const Region& region) const {
    const double scale = input.physics.grid.scale;
    const auto radiusOf = [&](Index set) -> double {
        const double stellar = records[set].get<column::HalfMassRadiusType>()[field::Type::kStar] * scale;
        switch (region.scope) {
            case scope::kBound:
                return INFINITY;
            case scope::kEdge:
                return edges[set] * scale;
            case scope::kTwiceHalfMass:
                return 2 * stellar;
            case scope::kHalfMass:
                return stellar;
            case scope::kVmax:
                return records[set].get<column::VmaxRadius>() * scale;
            default:
                return region.radius;
        }
    };
    return tabulateOnHost<Aperture>(records.size(), [&](Index set) {
        return Aperture{records[set].centre, radiusOf(set)};
    });
}

void SubhaloRows::fillFromProfile(const Profile& byType, int axis) const {
    const Physics& physics = input.physics;
    const Index parts = byType.sets().count() / input.sets.count();
    for (const Region& region : plan.regions) {
        if (region.axis != axis || region.unsummed.empty()) continue;
        const HostVector<Enclosed> enclosed = enclosedBy(upload(aperturesOf(region)), byType, parts);
        const std::ptrdiff_t masses = region.offsetOf("MassType"), radii = region.offsetOf("HalfmassRadType");
        forEachOnHost(records.size(), [&](std::size_t set) {
            for (Index part = 0; part < std::min<Index>(parts, physics.typeCount); ++part) {
                const Enclosed& inside = enclosed[set * parts + part];
                double* ofType = &rows[set * plan.width] + (parts > 1 ? part : physics.onlyType);
                if (masses >= 0) ofType[masses] = inside.mass * physics.greatestMass;
                if (radii >= 0) ofType[radii] = inside.halfMassRadius / physics.grid.scale;
            }
        });
    }
}

void SubhaloRows::fillProjected(const Buffer<Point>& centres) const {
    for (int axis = 0; axis < 3; ++axis) {
        const auto needsSort = [&](const Region& region) { return region.axis == axis && !region.unsummed.empty(); };
        if (std::ranges::any_of(plan.regions, needsSort))
            fillFromProfile(profileAbout(centres, input, true, axis), axis);
    }
}

void SubhaloRows::fillSums() const {
    for (const Region& region : plan.regions) {
        if (!region.summations.empty()) measureRegion(region, input, aperturesOf(region), rows);
    }
}

}  // namespace isohalo::BACKEND
