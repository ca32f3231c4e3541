#include "pipeline/page_reader.hpp"

#include <bit>

#include "backend/feed.hpp"
#include "io/stored_snapshot.hpp"
#include "pipeline/convert_rows.cuh"

namespace isohalo::gpu {
namespace {

static_assert(kMostReaders <= Feed::kMostReaders);

/// A pinned slot, which is filled from its start.
struct SlotRoom {
    [[nodiscard]] std::byte* next() const { return start + used; }
    std::byte* take(std::size_t bytes) {
        constexpr std::size_t kAlignment = 16;
        return start + std::exchange(used, used + divideRoundingUp(bytes, kAlignment) * kAlignment);
    }

    std::byte* start;
    std::size_t used = 0;
};

/// As many particles as fit a slot, whatever their file's types.
u64 longestChunk(const HeldFields& held) {
    std::size_t bytes = 2 * 3 * sizeof(double);  // the positions and the velocities
    field::All::forEach([&]<class Field>(Field field) {
        if (held.get(field) && !Field::kIsCoordinate && !std::is_same_v<Field, field::Vel>)
            bytes += sizeof(typename Field::Value);
    });
    return std::min<u64>(kChunk, std::bit_floor(Feed::kSlotBytes / bytes));
}

class PageReader {
public:
    PageReader(Job& job, const InputChunks& chunks)
        : job_(job),
          snapshot_(job.request.snapshot),
          stored_(dynamic_cast<io::StoredSnapshot*>(&snapshot_)),
          chunks_(chunks),
          fieldsGoUp_(job.domain.plan.keepsFieldsOnGpu) {
        const std::size_t count = chunks.start(chunks.size());
        field::All::forEach([&]<class Field>(Field field) {
            using Value = typename Field::Value;
            if (!job.fields.get(field)) return;
            if (Field::kIsCoordinate || fieldsGoUp_) {
                onGpu_.get(field) = Buffer<Value>(count);
            } else {
                onHost_.get(field) = HostArray<Value>(count);
            }
        });
    }

    /// Any threads may call it at once.
    void read(std::size_t index, int reader) {
        const InputChunk chunk = chunks_[index];
        const auto place = static_cast<Index>(chunks_.start(index));
        SlotRoom room{feed_.openSlot(reader)};
        StoredView view;
        std::span<double> positions;
        if (!readPacked(io::Bulk::positions, chunk, room, view.positions, &view.positionScale)) {
            positions = {reinterpret_cast<double*>(room.take(3 * chunk.count * sizeof(double))), 3 * chunk.count};
            view.positions = packed(positions.data(), 3);
        }
        HeldFields rest = job_.fields;
        if (fieldsGoUp_ && rest.get<field::Vel>())
            rest.get<field::Vel>() =
                !readPacked(io::Bulk::velocities, chunk, room, view.velocities, &view.velocityScale);
        if (fieldsGoUp_) rest.get<field::Id>() = !readPacked(io::Bulk::ids, chunk, room, view.ids, nullptr);
        const std::span<const std::byte> toConvert(room.start, room.used);

        FieldPointers ready{};
        field::All::forEach([&]<class Field>(Field field) {
            using Value = typename Field::Value;
            if (!rest.get(field) || Field::kIsCoordinate) return;
            ready.get(field) = fieldsGoUp_ ? reinterpret_cast<Value*>(room.take(chunk.count * sizeof(Value)))
                                           : onHost_.get(field).data() + place;
        });
        readChunk(snapshot_, job_.properties.slots, chunk, positions, ready);
        const LoadDigest digest = fieldsGoUp_ ? LoadDigest() : digestOf(ready, chunk.count);
        feed_.send(reader, [&] {
            digest_.add(digest);
            convert(toConvert, view, place, static_cast<Index>(chunk.count));
            if (fieldsGoUp_) copyUp(ready, place, chunk.count);
        });
    }

    StoredParticles finish(LoadDigest& digest) {
        digest.add(digest_);
        digest.add(conversion_.finish(onGpu_, snapshot_, chunks_));
        const Store& store = job_.domain.store;
        StoredParticles particles;
        particles.owned = onGpu_.count();
        field::All::forEach([&](auto field) {
            particles.get(field) =
                onGpu_.get(field).empty() ? store.keep(onHost_.get(field)) : store.keep(onGpu_.get(field));
        });
        return particles;
    }

private:
    /// False where the host must convert these values.
    bool readPacked(io::Bulk field, const InputChunk& chunk, SlotRoom& room, ArrayView& view, double* scale) const {
        if (stored_ == nullptr) return false;
        const auto form = stored_->readPacked(field, chunk.type, chunk.first, chunk.count, room.next());
        if (!form) return false;
        const auto size = static_cast<std::ptrdiff_t>(io::sizeOf(form->scalar));
        const std::ptrdiff_t rowBytes = size * io::widthOf(field);
        view = {room.take(chunk.count * rowBytes), form->scalar, rowBytes, size};
        if (scale != nullptr) *scale = form->scale;
        return true;
    }

    /// The stream's order keeps the next chunk out of `arrived_` until this one is converted.
    void convert(std::span<const std::byte> pinned, StoredView view, Index place, Index count) {
        if (arrived_.size() < pinned.size()) arrived_ = Buffer<std::byte>(pinned.size());
        check(cudaMemcpyAsync(arrived_.data(), pinned.data(), pinned.size(), cudaMemcpyHostToDevice, stream()));
        for (ArrayView* rows : {&view.positions, &view.velocities, &view.ids}) {
            if (rows->data != nullptr)
                rows->data = arrived_.data() + (static_cast<const std::byte*>(rows->data) - pinned.data());
        }
        conversion_.convert(view, {}, count, job_.physics.grid, onGpu_, place);
    }

    void copyUp(const FieldPointers& pinned, Index place, std::size_t count) const {
        field::All::forEach([&]<class Field>(Field field) {
            if (pinned.get(field) == nullptr) return;
            check(cudaMemcpyAsync(onGpu_.get(field).data() + place, pinned.get(field),
                                  count * sizeof(typename Field::Value), cudaMemcpyHostToDevice, stream()));
        });
    }

    Job& job_;
    Snapshot& snapshot_;
    io::StoredSnapshot* stored_;  ///< null for a caller's own kind of snapshot
    const InputChunks& chunks_;
    bool fieldsGoUp_;  ///< else only the coordinates do, and the other fields wait on the host
    PageConversion conversion_;
    Particles onGpu_;
    ParticleTable<HostArray> onHost_;
    Buffer<std::byte> arrived_;
    LoadDigest digest_;  ///< of the fields that wait on the host
    Feed feed_;
};

}  // namespace

StoredParticles readPage(Job& job, std::span<const int> types, Index page, LoadDigest& digest) {
    const Request& request = job.request;
    const InputChunks chunks(request.snapshot, types, job.domain.ranks, longestChunk(job.fields), page,
                             job.domain.pages());
    if (chunks.size() == 0) return {};
    PageReader reader(job, chunks);
    readInRounds(
        readersFor(request.snapshot, request.run), chunks, [&](std::size_t i, int thread) { reader.read(i, thread); },
        [&] { request.stages.poll(); });
    return reader.finish(digest);
}

}  // namespace isohalo::gpu
