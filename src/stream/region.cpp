#include "stream/region.hpp"

#include <numeric>

#include "particles/fields.hpp"

namespace isohalo::BACKEND {
namespace {

/// Reads the other columns of some of a chunk's particles, a short stretch at a time, and skips those with none.
void keepParticles(Passes& passes, const PositionChunk& chunk, const std::vector<Index>& places, Sample& sample) {
    constexpr Index kStretch = kChunkParticles / 4;
    if (places.empty()) return;
    const auto& counts = passes.info().counts;
    const u64 firstIndex = std::accumulate(counts.begin(), counts.begin() + chunk.type, chunk.first);
    std::vector<float> velocities(std::size_t{3} * kStretch);
    std::vector<u64> ids(kStretch);
    std::vector<double> masses(kStretch);
    std::vector<float> ofType(kStretch, 1);
    const bool mayBeWind = chunk.type == field::Type::kStar && passes.info().hasWind;
    Index first = 0;
    Index end = 0;
    for (const Index place : places) {
        if (place >= end) {
            first = place;
            end = std::min(first + kStretch, places.back() + 1);
            passes.read(chunk, first, end - first, {{}, velocities, {ids.data(), ids.size()}, masses});
            if (mayBeWind) {
                passes.snapshot().readDataset(chunk.type, field::Type::kBirthName, chunk.first + first,
                                              {ofType.data(), end - first});
            } else if (chunk.type == 0 && passes.readsThermal()) {
                passes.snapshot().readQuantity(0, Quantity::internalEnergy, 0, chunk.first + first,
                                               {ofType.data(), end - first});
            }
        }
        const double* x = &chunk.positionsOnHost[std::size_t{3} * place];
        const float* v = &velocities[std::size_t{3} * (place - first)];
        sample.add(chunk.type, {{x[0], x[1], x[2]},
                                {v[0], v[1], v[2]},
                                ofType[place - first],
                                masses[place - first],
                                ids[place - first],
                                firstIndex + place});
    }
}

std::vector<Index> placesFound(const Buffer<Index>& found) {
    return download(selectWhere(found.size(), [at = found.data()] DEVICE(Index i) { return at[i] != kNone; }));
}

}  // namespace

Region::Region(std::span<const u64> core, const Lattice& lattice, int steps)
    : lattice_(lattice), boxes_(distinct(upload(core), lattice.keyBits())), core_(boxes_) {
    boxes_ = dilate(boxes_, lattice, steps);
    all_ = KeyIndex(boxes_);
}

std::optional<Sample> Region::collect(Passes& passes, Transport& transport, u64 most) {
    std::vector<int> everyType(kMaxTypes);
    std::iota(everyType.begin(), everyType.end(), 0);
    counts_ = filled<u64>(boxes_.size(), 0);
    std::optional<Sample> sample(std::in_place, passes.info(), passes.readsThermal());
    u64 seen = 0;
    passes.run("groups", everyType, [&](const PositionChunk& chunk) {
        const Buffer<Index> found = all_.find(keysAt(chunk.positions, lattice_));
        countPlaces(found, counts_);
        if (!sample) return;
        const std::vector<Index> places = placesFound(found);
        seen += places.size();
        if (seen > most) return sample.reset();
        keepParticles(passes, chunk, places, *sample);
    });
    if (sumOverRanks(transport.ranks(), seen) > most || !sample) {
        transport.sum(counts_);
        return std::nullopt;
    }
    sample->moveToFirstRank(transport.ranks());
    return sample;
}

std::vector<BoxCount> Region::counts() const {
    const std::vector<u64> boxes = download(boxes_);
    const std::vector<u64> counts = download(counts_);
    std::vector<BoxCount> both(boxes.size());
    for (std::size_t i = 0; i < both.size(); ++i) both[i] = {boxes[i], counts[i]};
    return both;
}

u64 Region::particlesIn(const Region& inner) const {
    const std::vector<u64> counts = download(gather(counts_, all_.find(inner.boxes_)));
    return std::accumulate(counts.begin(), counts.end(), u64{0});
}

}  // namespace isohalo::BACKEND
