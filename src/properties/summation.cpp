#include "properties/summation.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr u64 kNoSlot = 0xff;

/// What one pass reads.
struct SummationView {
    PointsView points;
    const Velocity* velocity;
    const double* mass;
    const u8* type;
    const float* minusPotential;
    const float* const* slots;
    const Index* start;
    const Aperture* aperture;
    Aspect aspect;
    Boundary boundary;
    double commonMass, physicalPerStep, hubbleRate;
    u8 commonType;
    int axis;

    Term term = Term::none;
    unsigned typeValues = 0;           ///< a bit for each value of field::Type that takes part
    u64 slotOfType[kMostFields] = {};  ///< a byte for each of those values
    const Guide* guide = nullptr;

    DEVICE void addKinematics(Index set, Index i, TermParticle& p) const {
        const Point centre = aperture[set].centre, point = points[i];
        p.x[0] = offset(centre.x, point.x, aspect.x) * physicalPerStep;
        p.x[1] = offset(centre.y, point.y, aspect.y) * physicalPerStep;
        p.x[2] = offset(centre.z, point.z, aspect.z) * physicalPerStep;
        if (minusPotential != nullptr) p.minusPotential = minusPotential[i];
        if (velocity == nullptr) return;
        const Velocity v = velocity[i], first = velocity[start[set]];
        p.v[0] = static_cast<double>(v.x) - first.x;
        p.v[1] = static_cast<double>(v.y) - first.y;
        p.v[2] = static_cast<double>(v.z) - first.z;
    }

    DEVICE Totals operator()(Index set, Index i) const {
        const u8 kind = type != nullptr ? type[i] : commonType;
        if ((typeValues >> kind & 1) == 0 || (guide != nullptr && guide[set].isSettled)) return {};
        TermParticle p{};
        p.squaredSteps = projectedSquare(aperture[set].centre, points[i], axis, aspect);
        if (p.squaredSteps > aperture[set].squaredRadius()) return {};
        p.mass = mass != nullptr ? mass[i] : commonMass;
        p.isBoundary = boundary.holds(kind, p.mass);
        ISOHALO_UNROLL
        for (int k = 0; k < kMostFields; ++k) {
            const u64 slot = slotOfType[k] >> 8 * kind & 0xff;
            if (slot != kNoSlot) p.field[k] = slots[slot][i];
        }
        if (isKinematic(term)) addKinematics(set, i, p);
        return totalsOf(term, p, guide != nullptr ? guide + set : nullptr, hubbleRate);
    }
};

SummationView viewFor(const Summation& summation, SummationView view) {
    view.term = summation.term;
    for (u8 kind = 0; kind <= field::Type::kWind; ++kind) {
        const bool hasField = summation.fields.empty() || summation.fields.front()[kind] >= 0;
        if (hasField && (summation.types >> field::Type::weighedAs(kind) & 1) != 0) view.typeValues |= 1U << kind;
        for (std::size_t k = 0; k < kMostFields; ++k) {
            const int slot = k < summation.fields.size() ? summation.fields[k][kind] : -1;
            view.slotOfType[k] |= (slot < 0 ? kNoSlot : static_cast<u64>(slot)) << 8 * kind;
        }
    }
    return view;
}

HostVector<Totals> sumOver(const Segments& sets, const SummationView& view) {
    return downloadLong(reduceSegments<Totals>(sets, view));
}

/// Sums again, for as long as the guide of any set is not settled.
void refineTotals(Refinement refine, const Segments& sets, SummationView view,
                  const std::function<Measured(Index)>& measured, HostVector<Totals>& totals) {
    HostVector<Guide> guides = tabulateOnHost<Guide>(sets.count(), [](Index) { return Guide{}; });
    for (int round = 0;; ++round) {
        forEachOnHost(sets.count(), [&](Index set) {
            if (!guides[set].isSettled) refine(round, measured(set), guides[set]);
        });
        if (std::ranges::all_of(guides, &Guide::isSettled)) return;
        const Buffer<Guide> onDevice = upload(guides);
        view.guide = onDevice.data();
        const HostVector<Totals> next = sumOver(sets, view);
        for (Index set = 0; set < sets.count(); ++set) {
            if (!guides[set].isSettled) totals[set] = next[set];
        }
    }
}

}  // namespace

void measureRegion(const Region& region, const MeasuredSets& input, const HostVector<Aperture>& apertures,
                   std::span<double> rows) {
    const Particles& particles = input.particles;
    const Segments& sets = input.sets;
    const Physics& physics = input.physics;
    if (region.summations.empty() || sets.count() == 0) return;
    ISOHALO_ASSERT(apertures.size() == sets.count() && rows.size() % sets.count() == 0);

    std::vector<const float*> slots;
    field::Slots::forEach([&](auto slot) { slots.push_back(particles.get(slot).data()); });
    const Buffer<const float*> slotsOnDevice = upload(slots);
    const Buffer<Aperture> aperturesOnDevice = upload(apertures);
    const double physicalPerStep = physics.scaleFactor / physics.grid.scale;
    const SummationView common{.points = particles.points().view(),
                               .velocity = particles.get<field::Vel>().data(),
                               .mass = particles.get<field::Mass>().data(),
                               .type = particles.get<field::Type>().data(),
                               .minusPotential = input.minusPotential,
                               .slots = slotsOnDevice.data(),
                               .start = sets.start(),
                               .aperture = aperturesOnDevice.data(),
                               .aspect = physics.grid.aspect,
                               .boundary = physics.boundary,
                               .commonMass = physics.greatestMass,
                               .physicalPerStep = physicalPerStep,
                               .hubbleRate = physics.hasVelocities ? physics.hubbleRate : 0,
                               .commonType = static_cast<u8>(physics.onlyType),
                               .axis = region.axis};

    const std::size_t width = rows.size() / sets.count();
    for (const Summation& summation : region.summations) {
        const SummationView view = viewFor(summation, common);
        HostVector<Totals> totals = sumOver(sets, view);
        const auto measured = [&](Index set) {
            return Measured{totals[set], physics, apertures[set].radius * physicalPerStep, region.axis,
                            region.kpc * physicalPerStep};
        };
        if (summation.refine != nullptr) refineTotals(summation.refine, sets, view, measured, totals);
        forEachOnHost(sets.count(), [&](Index set) {
            for (const auto& [formula, place] : summation.outputs) formula(measured(set), &rows[set * width + place]);
        });
    }
}

}  // namespace isohalo::BACKEND
