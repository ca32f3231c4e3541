#include "pipeline/chunk_reading.hpp"

#include "io/holdings.hpp"
#include "pipeline/survey.hpp"

namespace isohalo {

void readChunk(Snapshot& snapshot, const SlotMap& slots, const InputChunk& chunk, std::span<double> positions,
               const FieldPointers& into) {
    ChunkRead read{chunk, snapshot, slots, io::inputRowOf(snapshot, chunk), {positions, {}, {}, {}}};
    field::All::forEach([&]<class Field>(Field field) {
        if (into.get(field) != nullptr) Field::read(read, {into.get(field), chunk.count});
    });
    const auto& [x, v, ids, masses] = read.wanted;
    if (!x.empty() || !v.empty() || !ids.empty() || !masses.empty())
        snapshot.read(chunk.type, chunk.first, chunk.count, read.wanted);
}

LoadDigest digestOf(const FieldPointers& fields, std::size_t count) {
    LoadDigest digest;
    for (const u64 id : std::span(fields.get<field::Id>(), count)) digest.addId(id);
    if (const auto* speeds = reinterpret_cast<const float*>(fields.get<field::Vel>()))
        digest.greatestSpeed = static_cast<float>(greatestMagnitude({speeds, 3 * count}));
    return digest;
}

void readInRounds(int readers, const InputChunks& chunks, const std::function<void(std::size_t, int)>& read,
                  const std::function<void()>& poll) {
    // A reader's run is long beside a compressed chunk, of which it shares only the first and the last with others.
    constexpr std::size_t kChunksOfReader = 512;
    for (std::size_t first = 0; first < chunks.size(); first += kChunksOfReader * readers) {
        readOnThreads(readers, std::min(kChunksOfReader * readers, chunks.size() - first),
                      [&](std::size_t i, int reader) { read(first + i, reader); });
        poll();
    }
}

}  // namespace isohalo
