#include "insitu/own_snapshot.hpp"

#include "io/contents.hpp"
#include "io/failure.hpp"
#include "pipeline/device_arrays.hpp"
#include "pipeline/survey.hpp"
#include "ranks/gather.hpp"

namespace isohalo::insitu {
namespace {

/// What one rank's arrays are like.
struct Outline {
    u64 count = 0;
    u32 given = 0;  ///< a bit for each array
    int bands = 1;
};

Outline outlineOf(const ParticleArrays& arrays) {
    Outline outline{arrays.count, 0, arrays.bands};
    int bit = 0;
    io::forEachArray(arrays, [&](const char* /*name*/, const ArrayView& view) {
        outline.given |= (view.data != nullptr ? 1U : 0U) << bit++;
    });
    return outline;
}

/// All ranks must open the same fields. An empty array may have no address, so a rank without particles takes its
/// arrays to be like those of the first rank that has some.
ParticleArrays matched(ParticleArrays arrays, const std::vector<Outline>& outlines, int rank) {
    const auto model = std::ranges::find_if(outlines, [](const Outline& outline) { return outline.count > 0; });
    if (model == outlines.end()) io::reject("arrays", "no rank has a particle");
    const auto modelRank = model - outlines.begin();
    if (arrays.count == 0) arrays.bands = model->bands;
    if (arrays.bands != model->bands) {
        io::reject("arrays", "the luminosity has {} bands on rank {}, but {} on rank {}", arrays.bands, rank,
                   model->bands, modelRank);
    }
    int bit = 0;
    io::forEachArray(arrays, [&](const char* name, ArrayView& view) {
        static constexpr double kNeverRead = 0;
        const bool isGiven = (model->given >> bit++ & 1) != 0;
        if (arrays.count == 0) view = isGiven ? packed(&kNeverRead) : ArrayView();
        if (isGiven == (view.data != nullptr)) return;
        io::reject("arrays", "rank {} gives {}, but rank {} does not", isGiven ? modelRank : rank, name,
                   isGiven ? rank : modelRank);
    });
    return arrays;
}

/// Exact sums, so that what is assumed from them does not depend on how the particles are dealt.
io::TypeMasses massesOfAllRanks(Snapshot& snapshot, const RunOptions& run) {
    const Survey found = survey(snapshot, run, Scope::masses);
    io::TypeMasses masses{};
    for (int type = 0; type < kMaxTypes; ++type) masses[type] = found.masses[type].total.value();
    return masses;
}

SnapshotInfo describedAt(SnapshotInfo description, const Moment& moment) {
    description.format.clear();  // else a sorted snapshot would be copied from the file that it may describe
    if (moment.scaleFactor) {
        description.cosmology.comoving = true;
        description.cosmology.scaleFactor = *moment.scaleFactor;
    }
    description.time = moment.scaleFactor.value_or(moment.time.value_or(description.time));
    description.softening = moment.softening.value_or(description.softening);
    return description;
}

}  // namespace

std::unique_ptr<Snapshot> viewOwnParticles(const Particles& particles, InputOptions input, const Moment& moment,
                                           const RunOptions& run) {
    if (moment.scaleFactor && moment.time) throw InputError("give a frame's --scale-factor or its time, not both");
    if (moment.time && !std::isfinite(*moment.time)) throw InputError(fmt::format("the time is {}", *moment.time));
    if (moment.scaleFactor) input.scaleFactor = moment.scaleFactor;
    if (moment.softening) input.softening = moment.softening;
    io::validate(input);

    Ranks& ranks = ranksOf(run);
    const std::vector<Outline> outlines = gatherOne(ranks, outlineOf(particles.arrays));
    const ParticleArrays arrays = matched(particles.arrays, outlines, ranks.rank());
    u64 firstId = 0;
    for (int rank = 0; rank < ranks.rank(); ++rank) firstId += outlines[rank].count;
    std::unique_ptr<io::StoredSnapshot> snapshot =
        particles.onGpu && arrays.count > 0 ? gpu::storeDeviceArrays(arrays, firstId)
                                            : std::make_unique<io::StoredSnapshot>(io::storeArrays(arrays, firstId));
    snapshot->spread({gatherOne(ranks, snapshot->info().counts), ranks.rank()});
    if (particles.description) {
        io::describeArraysAs(*snapshot, describedAt(*particles.description, moment));
    } else {
        const bool hasMasses = arrays.masses.data != nullptr;
        io::describeArrays(*snapshot, input, moment.time,
                           hasMasses ? massesOfAllRanks(*snapshot, run) : io::TypeMasses{});
    }
    if (moment.time && snapshot->info().cosmology.comoving)
        throw InputError("the run is cosmological, so give each frame's --scale-factor in place of its time");
    return snapshot;
}

}  // namespace isohalo::insitu
