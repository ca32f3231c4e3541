#include "pipeline/survey.hpp"

#include "backend/devices.hpp"
#include "backend/host_vector.hpp"
#include "io/stored_snapshot.hpp"
#include "pipeline/input_chunks.hpp"
#include "ranks/gather.hpp"

namespace isohalo {
namespace {

bool readsPositions(const SnapshotInfo& info, Scope scope) { return info.boxSize == 0 && scope != Scope::masses; }

void addExtent(Survey& found, std::span<const double> positions) {
    std::array lowest = found.lowest;
    std::array highest = found.highest;
    for (std::size_t i = 0; i < positions.size(); i += 3) {
        for (int axis = 0; axis < 3; ++axis) {
            lowest[axis] = std::min(lowest[axis], positions[i + axis]);
            highest[axis] = std::max(highest[axis], positions[i + axis]);
        }
    }
    found.lowest = lowest;
    found.highest = highest;
}

void addMasses(MassSurvey& found, std::span<const double> masses) {
    for (const double mass : masses) {
        found.total.add(mass);
        found.least = std::min(found.least, mass);
        found.greatest = std::max(found.greatest, mass);
    }
}

/// What one thread has found, and its room to read into.
struct SurveyReader {
    void read(Snapshot& snapshot, const InputChunk& chunk, Scope scope) {
        const SnapshotInfo& info = snapshot.info();
        positions.resize(readsPositions(info, scope) ? 3 * chunk.count : 0);
        velocities.resize(scope == Scope::speeds && info.hasVelocities ? 3 * chunk.count : 0);
        masses.resize(info.typeMass[chunk.type] > 0 ? 0 : chunk.count);
        if (positions.empty() && velocities.empty() && masses.empty()) return;
        snapshot.read(chunk.type, chunk.first, chunk.count, {positions, velocities, {}, masses});
        addExtent(found, positions);
        addMasses(found.masses[chunk.type], masses);
        found.greatestSpeed = std::max(found.greatestSpeed, greatestMagnitude(velocities));
    }

    Survey found;
    HostVector<double> positions;
    HostVector<float> velocities;
    HostVector<double> masses;
};

}  // namespace

void Survey::add(const Survey& other) {
    for (int axis = 0; axis < 3; ++axis) {
        lowest[axis] = std::min(lowest[axis], other.lowest[axis]);
        highest[axis] = std::max(highest[axis], other.highest[axis]);
    }
    for (int type = 0; type < kMaxTypes; ++type) {
        MassSurvey& own = masses[type];
        own.total.add(other.masses[type].total);
        own.least = std::min(own.least, other.masses[type].least);
        own.greatest = std::max(own.greatest, other.masses[type].greatest);
    }
    greatestSpeed = std::max(greatestSpeed, other.greatestSpeed);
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
    float greatest = 0;
#pragma omp simd reduction(max : greatest)
    for (std::size_t i = 0; i < values.size(); ++i) greatest = std::max(greatest, std::abs(values[i]));
    return greatest;
}

Survey survey(Snapshot& snapshot, const RunOptions& run, Scope scope) {
    const SnapshotInfo& info = snapshot.info();
    auto* surveyor = scope != Scope::speeds ? dynamic_cast<Surveyor*>(&snapshot) : nullptr;
    Ranks& ranks = ranksOf(run);
    const int threads = readersFor(snapshot, run);
    std::vector<SurveyReader> readers(threads);
    auto* stored = scope == Scope::loading && run.memory == 0 ? dynamic_cast<io::StoredSnapshot*>(&snapshot) : nullptr;
    u64 room = stored != nullptr ? cpu::availableMemory() / ranks.localSize() / kFreeOverHeld : 0;
    Survey own;
    // A share of each type lies in about the files from which the rank will load its particles.
    for (int type = 0; type < kMaxTypes; ++type) {
        const InputChunks chunks(snapshot, {&type, 1}, ranks, kChunk);
        if (chunks.size() == 0) continue;
        const InputChunk share = chunks.byType().front();
        if (const auto known = surveyor != nullptr
                                   ? surveyor->survey(share, readsPositions(info, scope), info.typeMass[type] == 0)
                                   : std::nullopt) {
            own.add(*known);
            continue;
        }
        if (stored != nullptr) stored->keepAsRead(type, share.first, share.count, readsPositions(info, scope), room);
        try {
            readOnThreads(threads, chunks.size(),
                          [&](std::size_t i, int reader) { readers[reader].read(snapshot, chunks[i], scope); });
        } catch (...) {
            if (stored != nullptr) stored->release();  // some of what it keeps was never read
            throw;
        }
    }
    for (const SurveyReader& reader : readers) own.add(reader.found);
    Survey all;
    for (const Survey& theirs : gatherOne(ranks, own)) all.add(theirs);
    return all;
}

}  // namespace isohalo
