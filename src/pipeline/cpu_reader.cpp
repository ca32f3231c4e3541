#include <mutex>

#include "pipeline/page_reader.hpp"

namespace isohalo::cpu {
namespace {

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

}  // namespace

StoredParticles readPage(Job& job, std::span<const int> types, Index page, LoadDigest& digest) {
    Snapshot& snapshot = job.request.snapshot;
    const InputChunks chunks(snapshot, types, job.domain.ranks, kChunk, page, job.domain.pages());
    Particles all;
    field::All::forEach([&]<class Field>(Field field) {
        if (job.fields.get(field)) all.get(field) = Buffer<typename Field::Value>(chunks.start(chunks.size()));
    });
    const int readers = readersFor(snapshot, job.request.run);
    std::vector<HostVector<double>> positions(readers);
    std::mutex merging;
    const auto read = [&](std::size_t i, int reader) {
        const InputChunk chunk = chunks[i];
        const u64 place = chunks.start(i);
        FieldPointers into{};
        field::All::forEach([&](auto field) {
            if (job.fields.get(field)) into.get(field) = all.get(field).data() + place;
        });
        positions[reader].resize(3 * chunk.count);
        readChunk(snapshot, job.properties.slots, chunk, positions[reader], into);
        toGrid(job.physics.grid, positions[reader], {into.get<field::X>(), into.get<field::Y>(), into.get<field::Z>()});
        const LoadDigest own = digestOf(into, chunk.count);
        const std::lock_guard lock(merging);
        digest.add(own);
    };
    readInRounds(readers, chunks, read, [&] { job.request.stages.poll(); });
    StoredParticles particles;
    particles.owned = all.count();
    field::All::forEach([&](auto field) { particles.get(field) = job.domain.store.keep(all.get(field)); });
    return particles;
}

}  // namespace isohalo::cpu
