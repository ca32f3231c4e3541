#include <mutex>
#include <numeric>

#include "domain/decompose.hpp"
#include "pipeline/device_snapshot.hpp"
#include "pipeline/input_chunks.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {
namespace {

/// Tells, without a sort, that IDs are a range of integers with each one once, as most are.
struct IdDigest {
    u64 least = ~u64{0}, greatest = 0, hashSum = 0;

    void add(std::span<const u64> ids) {
        IdDigest all = *this;
        for (const u64 id : ids) all.add({id, id, mixBits(id)});
        *this = all;
    }
    void add(const IdDigest& other) {
        least = std::min(least, other.least);
        greatest = std::max(greatest, other.greatest);
        hashSum += other.hashSum;
    }
};

bool formsRange(Ranks& ranks, const IdDigest& own, u64 count) {
    IdDigest all;
    for (const IdDigest& theirs : gatherOne(ranks, own)) all.add(theirs);
    if (all.least > all.greatest || all.greatest - all.least != count - 1) return false;
    u64 expected = 0;
    const u64 first = ranks.rank();
    const u64 step = ranks.size();
#pragma omp parallel for reduction(+ : expected) if (count > 8192)
    for (u64 i = first; i < count; i += step) expected += mixBits(all.least + i);
    return sumOverRanks(ranks, expected) == all.hashSum;
}

void toGrid(const Grid grid, std::span<const double> positions, std::array<u32*, 3> out) {
    const std::size_t count = positions.size() / 3;
    u64 all = 0;
#pragma omp simd reduction(| : all)
    for (std::size_t i = 0; i < count; ++i) {
        const u64 x = grid.rounded(0, positions[3 * i]);
        const u64 y = grid.rounded(1, positions[3 * i + 1]);
        const u64 z = grid.rounded(2, positions[3 * i + 2]);
        all |= x | y | z;
        out[0][i] = static_cast<u32>(x);
        out[1][i] = static_cast<u32>(y);
        out[2][i] = static_cast<u32>(z);
    }
    if (!Grid::isAstray(all)) return;
    for (std::size_t i = 0; i < positions.size(); ++i)
        out[i % 3][i / 3] = grid.coordinate(static_cast<int>(i % 3), positions[i]);
}

/// The fields stay on the host while they are read, but for the coordinates.
using HostFields = ParticleTable<HostArray>;
using Axes = std::array<u32*, 3>;

class ParticleReader {
public:
    explicit ParticleReader(Job& job)
        : job_(job),
          setup_(job.request.setup),
          snapshot_(job.request.snapshot),
          readers_(readersFor(snapshot_, job.request.run)),
          positions_(readers_) {}

    StoredParticles read(std::span<const int> types, Index page) {
        const InputChunks chunks(snapshot_.info(), types, job_.domain.partOf(page), job_.domain.parts(), kChunk);
        const std::size_t count = chunks.start(chunks.size());
        if (count == 0) return {};
        const Store& store = job_.domain.store;
        if (auto* resident = dynamic_cast<DeviceSnapshot*>(&snapshot_); resident != nullptr && resident->canLoad())
            return resident->load(chunks[0].first, count, job_.fields, setup_.physics.grid, store);
        const Points points{Buffer<u32>(count), Buffer<u32>(count), Buffer<u32>(count)};
        HostFields fields;
        field::All::forEach([&]<class Field>(Field field) {
            if (job_.fields.get(field) && !Field::kIsCoordinate)
                fields.get(field) = HostArray<typename Field::Value>(count);
        });
        // A GPU takes one round in while the next is read. On the CPU, long runs keep threads off each other's pages.
        const std::size_t perRound = (kOnGpu ? 1 << 16 : 1 << 21) / kChunk * readers_;
        for (std::size_t first = 0; first < chunks.size(); first += perRound) {
            readRound(chunks, first, std::min(first + perRound, chunks.size()), points, fields);
            job_.request.stages.poll();
        }
        StoredParticles particles;
        particles.owned = points.count();
        field::All::forEach([&](auto field) { particles.get(field) = store.keep(fields.get(field)); });
        particles.get<field::X>() = store.keep(points.x);
        particles.get<field::Y>() = store.keep(points.y);
        particles.get<field::Z>() = store.keep(points.z);
        return particles;
    }

    IdDigest ids;
    double greatestSpeed = 0;

private:
    void readRound(const InputChunks& chunks, std::size_t first, std::size_t end, const Points& points,
                   const HostFields& fields) {
        const std::size_t start = chunks.start(first);
        const std::size_t size = chunks.start(end) - start;
        const Axes targets{points.x.data() + start, points.y.data() + start, points.z.data() + start};
        staging_.resize(kOnGpu ? 3 * size : 0);
        const Axes onHost = kOnGpu ? Axes{&staging_[0], &staging_[size], &staging_[2 * size]} : targets;
        readOnThreads(readers_, end - first, [&](std::size_t i, int reader) {
            const InputChunk chunk = chunks[first + i];
            const std::size_t place = chunks.start(first + i) - start;
            HostVector<double>& positions = positions_[reader];
            positions.resize(3 * chunk.count);
            readChunk(chunk, start + place, positions, fields);
            toGrid(setup_.physics.grid, positions, {onHost[0] + place, onHost[1] + place, onHost[2] + place});
        });
        for (int axis = 0; kOnGpu && axis < 3; ++axis) copyFromHost(targets[axis], onHost[axis], size * sizeof(u32));
    }

    void readChunk(const InputChunk& chunk, std::size_t place, std::span<double> positions, const HostFields& fields) {
        ChunkRead read{chunk, snapshot_, job_.properties.slots, {positions, {}, {}, {}}};
        field::All::forEach([&]<class Field>(Field field) {
            if (fields.get(field).size > 0) Field::read(read, {fields.get(field).data() + place, read.count});
        });
        snapshot_.read(read.type, read.first, read.count, read.wanted);

        IdDigest digest;
        digest.add(read.wanted.ids);
        const double speed = greatestMagnitude(read.wanted.velocities);
        const std::lock_guard lock(merging_);
        ids.add(digest);
        greatestSpeed = std::max(greatestSpeed, speed);
    }

    Job& job_;
    const Setup& setup_;
    Snapshot& snapshot_;
    int readers_;
    std::vector<HostVector<double>> positions_;  ///< by reader
    std::mutex merging_;
    std::vector<u32> staging_;
};

}  // namespace

void loadParticles(Job& job) {
    Domain& domain = job.domain;
    const Setup& setup = job.request.setup;
    ParticleReader reader(job);
    domain.forEachPage([&](Index page) {
        job.primaries[page] = reader.read(setup.primaryTypes, page);
        job.secondaries[page] = reader.read(setup.secondaryTypes, page);
    });
    for (const double speed : gatherOne(domain.ranks, reader.greatestSpeed)) {
        job.physics.greatestSpeed = std::max(job.physics.greatestSpeed, speed);
    }
    if (!formsRange(domain.ranks, reader.ids, job.request.snapshot.info().particleCount())) {
        job.idsRepeat = idsRepeat(domain, job.primaries, job.secondaries);
    }
    if (job.idsRepeat)
        job.request.stages.notice("some particle IDs are repeated; positions break the ties between those");

    if (domain.parts() > 1) job.enter(Stage::exchange);
    decompose(domain, job.primaries, job.secondaries);
    job.enter(Stage::sort);
    domain.forEachPage([&](Index page) {
        job.primaries[page].sortPoints(domain.aspect, domain.store);
        job.secondaries[page].sortPoints(domain.aspect, domain.store);
        // The halo tree needs the IDs in curve order. In the CPU's memory, a second copy of them would add to the peak.
        if (job.request.withTree && !kOnGpu && domain.plan.tier == Tier::backend)
            job.primaries[page].sortFields(domain.store);
    });
}

}  // namespace isohalo::BACKEND
