#include "pipeline/survey.hpp"

#include "ranks/gather.hpp"

namespace isohalo {
namespace {

void merge(Survey& all, const Survey& some) {
    for (int axis = 0; axis < 3; ++axis) {
        all.lowest[axis] = std::min(all.lowest[axis], some.lowest[axis]);
        all.highest[axis] = std::max(all.highest[axis], some.highest[axis]);
    }
    for (int type = 0; type < kMaxTypes; ++type) {
        MassSurvey& masses = all.masses[type];
        masses.total.add(some.masses[type].total);
        masses.least = std::min(masses.least, some.masses[type].least);
        masses.greatest = std::max(masses.greatest, some.masses[type].greatest);
    }
    all.greatestSpeed = std::max(all.greatestSpeed, some.greatestSpeed);
}

Survey surveyChunk(int type, const ParticleChunk& chunk) {
    Survey found;
    for (std::size_t i = 0; i < chunk.positions.size(); i += 3) {
        for (int axis = 0; axis < 3; ++axis) {
            found.lowest[axis] = std::min(found.lowest[axis], chunk.positions[i + axis]);
            found.highest[axis] = std::max(found.highest[axis], chunk.positions[i + axis]);
        }
    }
    MassSurvey& masses = found.masses[type];
    for (const double mass : chunk.masses) {
        masses.total.add(mass);
        masses.least = std::min(masses.least, mass);
        masses.greatest = std::max(masses.greatest, mass);
    }
    found.greatestSpeed = greatestMagnitude(chunk.velocities);
    return found;
}

}  // namespace

std::vector<Stretch> shareOf(const SnapshotInfo& info, std::span<const int> types, u64 share, u64 shares, u64 longest) {
    u64 total = 0;
    for (const int type : types) total += info.counts[type];
    const auto boundary = [&](u64 i) { return total / shares * i + std::min(i, total % shares); };
    std::vector<Stretch> stretches;
    u64 before = 0;
    for (const int type : types) {
        const u64 end = std::min(boundary(share + 1), before + info.counts[type]);
        for (u64 first = std::max(boundary(share), before); first < end; first += longest) {
            stretches.push_back({type, first - before, std::min(longest, end - first)});
        }
        before += info.counts[type];
    }
    return stretches;
}

void ExactSum::add(const ExactSum& other) {
    for (std::size_t i = 0; i < words_.size(); ++i) words_[i] += other.words_[i];
    carry();
}

double ExactSum::value() const {
    ExactSum carried = *this;
    carried.carry();
    double sum = 0;
    int exponent = -1074;
    for (const u64 word : carried.words_) {
        sum += std::ldexp(static_cast<double>(word), exponent);
        exponent += 32;
    }
    return sum;
}

double greatestMagnitude(std::span<const float> values) {
    i32 bits = 0;  // without the sign, a float's bits are in the order of its size
#pragma omp simd reduction(max : bits)
    for (std::size_t i = 0; i < values.size(); ++i) bits = std::max(bits, bitCast<i32>(values[i]) & 0x7fffffff);
    return bitCast<float>(bits);
}

Survey survey(Snapshot& snapshot, Ranks& ranks, bool withSpeeds) {
    constexpr std::array<int, kMaxTypes> kAllTypes{0, 1, 2, 3, 4, 5, 6};
    if (auto* surveyed = dynamic_cast<SurveyedSnapshot*>(&snapshot)) {
        if (const std::optional<Survey> known = surveyed->survey()) return *known;
    }
    const SnapshotInfo& info = snapshot.info();
    Survey own;
    std::vector<double> positions;
    std::vector<float> velocities;
    std::vector<double> masses;
    for (const Stretch& stretch : shareOf(info, kAllTypes, ranks.rank(), ranks.size(), kChunk)) {
        positions.resize(info.boxSize > 0 ? 0 : 3 * stretch.count);
        velocities.resize(withSpeeds && info.hasVelocities ? 3 * stretch.count : 0);
        masses.resize(info.typeMass[stretch.type] > 0 ? 0 : stretch.count);
        if (positions.empty() && velocities.empty() && masses.empty()) continue;
        const ParticleChunk chunk{positions, velocities, {}, masses};
        snapshot.read(stretch.type, stretch.first, stretch.count, chunk);
        merge(own, surveyChunk(stretch.type, chunk));
    }
    Survey all;
    for (const Survey& theirs : gatherOne(ranks, own)) merge(all, theirs);
    return all;
}

}  // namespace isohalo
