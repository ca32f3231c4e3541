#include <numeric>

#include "domain/decompose.hpp"
#include "pipeline/job.hpp"
#include "pipeline/survey.hpp"

#ifdef __CUDACC__
#include "pipeline/device_snapshot.cuh"
#endif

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
#pragma omp parallel for simd reduction(| : all) firstprivate(grid, positions, out) if (parallel : count > 8192)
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

/// One thread reads, so all threads first take the faults of the pages that it will fill.
template <class T>
void touchPages(const HostArray<T>& array) {
    const std::size_t pages = array.size * sizeof(T) / 4096;
#pragma omp parallel for if (pages > 1024)
    for (std::size_t page = 0; page < pages; ++page) static_cast<u8*>(array.memory.get())[page * 4096] = 0;
}

class CloudReader {
public:
    explicit CloudReader(Job& job) : job_(job), setup_(job.request.setup), snapshot_(job.request.snapshot) {}

    Cloud read(std::span<const int> types, Index page) {
        const std::vector<Stretch> stretches =
            shareOf(snapshot_.info(), types, job_.team.partOf(page), job_.team.parts(), kChunk);
        std::size_t count = 0;
        for (const Stretch& stretch : stretches) count += stretch.count;
#ifdef __CUDACC__
        if (count == 0) return {};
        if (const auto cloud = loadOnDevice(snapshot_, setup_, stretches.front().first, count, job_.team.store))
            return *cloud;
#endif
        const Points points{Buffer<u32>(count), Buffer<u32>(count), Buffer<u32>(count)};
        const HostArray<u64> id(count);
        const HostArray<float> velocity(setup_.physics.hasVelocities ? 3 * count : 0);
        const HostArray<double> mass(setup_.equalMasses ? 0 : count);
        const HostArray<u8> type(setup_.hasManyTypes() ? count : 0);
        const HostArray<u64> row(setup_.options.particles ? count : 0);
        touchPages(id);
        touchPages(velocity);
        std::size_t done = 0;
        for (const Stretch& stretch : stretches) {
            const std::size_t size = stretch.count;
            positions_.resize(3 * size);
            const ParticleChunk chunk{positions_, velocity.stretch(3 * done, 3 * size), id.stretch(done, size),
                                      mass.stretch(done, size)};
            snapshot_.read(stretch.type, stretch.first, size, chunk);
            uploadPoints(points, done);
            ids.add(chunk.ids);
            greatestSpeed = std::max(greatestSpeed, greatestMagnitude(chunk.velocities));
            for (u8& value : type.stretch(done, size)) value = stretch.type;
            u64 next = std::accumulate(snapshot_.info().counts.begin(), snapshot_.info().counts.begin() + stretch.type,
                                       stretch.first);
            for (u64& value : row.stretch(done, size)) value = next++;
            done += size;
            job_.request.stages.poll();
        }
        const Store& store = job_.team.store;
        return {points.count(),
                store.keep(points.x),
                store.keep(points.y),
                store.keep(points.z),
                store.keep(id),
                store.keep(velocity.as<Velocity>()),
                store.keep(mass),
                store.keep(type),
                store.keep(row),
                {},
                {}};
    }

    IdDigest ids;
    double greatestSpeed = 0;

private:
    /// A GPU takes these in while the next chunk is read.
    void uploadPoints(const Points& points, std::size_t first) {
        const std::size_t size = positions_.size() / 3;
        const std::array<u32*, 3> targets{points.x.data() + first, points.y.data() + first, points.z.data() + first};
        if (!kOnGpu) return toGrid(setup_.physics.grid, positions_, targets);
        staging_.resize(3 * size);
        toGrid(setup_.physics.grid, positions_, {&staging_[0], &staging_[size], &staging_[2 * size]});
        for (int axis = 0; axis < 3; ++axis) copyFromHost(targets[axis], &staging_[axis * size], size * sizeof(u32));
    }

    Job& job_;
    const Setup& setup_;
    Snapshot& snapshot_;
    std::vector<double> positions_;
    std::vector<u32> staging_;
};

}  // namespace

void loadParticles(Job& job) {
    Team& team = job.team;
    const Setup& setup = job.request.setup;
    CloudReader reader(job);
    team.forEachPage([&](Index page) {
        job.primaries[page] = reader.read(setup.primaryTypes, page);
        job.secondaries[page] = reader.read(setup.secondaryTypes, page);
    });
    for (const double speed : gatherOne(team.ranks, reader.greatestSpeed)) {
        job.physics.greatestSpeed = std::max(job.physics.greatestSpeed, speed);
    }
    if (!formsRange(team.ranks, reader.ids, job.request.snapshot.info().particleCount())) {
        job.idsRepeat = idsRepeat(team, job.primaries, job.secondaries);
    }
    if (job.idsRepeat)
        job.request.stages.notice("some particle IDs are repeated; positions break the ties between those");

    if (team.parts() > 1) job.enter(Stage::exchange);
    decompose(team, job.primaries, job.secondaries);
    job.enter(Stage::sort);
    team.forEachPage([&](Index page) {
        job.primaries[page].arrange(team.store);
        job.secondaries[page].arrange(team.store);
    });
}

}  // namespace isohalo::BACKEND
