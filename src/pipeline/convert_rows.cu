#include "pipeline/convert_rows.cuh"

#include "backend/primitives.hpp"
#include "isohalo/error.hpp"

namespace isohalo::gpu {
namespace {

void addToDigest(const Buffer<u64>& ids, const Buffer<Velocity>& velocities, LoadDigest* digest) {
    constexpr Index kParticlesOfThread = 256;
    const Index count = ids.count(), threads = divideRoundingUp(count, kParticlesOfThread * kLanes) * kLanes;
    forEach(threads, [=, id = ids.data(), velocity = velocities.data()] DEVICE(Index thread) {
        LoadDigest own;
        for (Index i = thread; i < count; i += threads) {
            own.addId(id[i]);
            const Velocity v = velocity != nullptr ? velocity[i] : Velocity{};
            own.greatestSpeed = fmaxf(fmaxf(own.greatestSpeed, fabsf(v.x)), fmaxf(fabsf(v.y), fabsf(v.z)));
        }
        fetchMin(&digest->leastId, own.leastId);
        fetchMax(&digest->greatestId, own.greatestId);
        fetchAdd(&digest->idHashes, own.idHashes);
        // The bits of floats that are not negative are in the floats' order.
        fetchMax(reinterpret_cast<u32*>(&digest->greatestSpeed), bitCast<u32>(own.greatestSpeed));
    });
}

DEVICE inline bool isWholeAndNotNegative(const ArrayView& ids, u64 row) {
    if (ids.scalar == Scalar::uint32 || ids.scalar == Scalar::uint64) return true;
    const auto id = valueAt<double>(ids, row);
    return id >= 0 && id < 0x1p64 && id == floor(id);
}

void convertRows(const StoredView& from, RowChoice rows, Index count, const Grid& grid, const Particles& into,
                 Index place, u64* firstBad) {
    const Points points = into.points();
    forEach(count, [=, x = points.x.data(), y = points.y.data(), z = points.z.data(),
                    velocity = into.get<field::Vel>().data(), id = into.get<field::Id>().data()] DEVICE(Index i) {
        const u64 row = rows[i];
        const Index to = place + i;
        bool isSound = from.ids.data == nullptr || isWholeAndNotNegative(from.ids, row);
        const auto coordinate = [&](int axis) {
            const double position = valueAt<double>(from.positions, row, axis) * from.positionScale;
            isSound = isSound && isfinite(position);
            return grid.coordinate(axis, position);
        };
        const auto speed = [&](int axis) {
            const auto along = static_cast<float>(valueAt<double>(from.velocities, row, axis) * from.velocityScale);
            isSound = isSound && isfinite(along);
            return along;
        };
        x[to] = coordinate(0);
        y[to] = coordinate(1);
        z[to] = coordinate(2);
        if (from.velocities.data != nullptr) velocity[to] = {speed(0), speed(1), speed(2)};
        if (from.ids.data != nullptr) id[to] = valueAt<u64>(from.ids, row);
        if (!isSound) fetchMin(firstBad, u64{to});
    });
}

[[noreturn]] void refuseParticle(Snapshot& snapshot, const InputChunks& chunks, u64 place) {
    const InputChunk chunk = chunks[partitionPoint(0, static_cast<Index>(chunks.size()),
                                                   [&](Index i) { return chunks.start(i + 1) <= place; })];
    std::vector<double> positions(3 * chunk.count);
    std::vector<float> velocities(3 * chunk.count);
    std::vector<u64> ids(chunk.count);
    snapshot.read(chunk.type, chunk.first, chunk.count, {positions, velocities, ids, {}});
    throw InputError(snapshot.info().path + ": a position or a velocity is not finite");
}

}  // namespace

PageConversion::PageConversion() : report_(upload(std::vector<Report>(1))) {}

void PageConversion::convert(const StoredView& from, RowChoice rows, Index count, const Grid& grid,
                             const Particles& into, Index place) const {
    convertRows(from, rows, count, grid, into, place, &report_.data()->firstBad);
}

LoadDigest PageConversion::finish(const Particles& page, Snapshot& snapshot, const InputChunks& chunks) const {
    addToDigest(page.get<field::Id>(), page.get<field::Vel>(), &report_.data()->digest);
    const Report report = downloadOne(report_);
    if (report.firstBad < page.count()) refuseParticle(snapshot, chunks, report.firstBad);
    return report.digest;
}

}  // namespace isohalo::gpu
