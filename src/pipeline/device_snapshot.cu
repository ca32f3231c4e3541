// A snapshot of arrays on the GPU. Kernels read them where they are. The host's reader fetches only what it must: the
// types, to count them; a quantity that it derives from others; and the rows of a bad value, to name it.
#include "backend/devices.hpp"
#include "pipeline/convert_rows.cuh"
#include "pipeline/device_arrays.hpp"
#include "pipeline/resident_snapshot.hpp"

namespace isohalo::gpu {
namespace {

/// Integers in the order of the doubles, with NaNs beyond the infinities.
DEVICE inline u64 orderedBits(double value) {
    const u64 bits = bitCast<u64>(value);
    return bits >> 63 != 0 ? ~bits : bits | u64{1} << 63;
}

std::pair<double, double> rangeOf(const ArrayView& view, RowChoice rows, Index count, int column) {
    const auto restore = [](u64 bits) { return bitCast<double>(bits >> 63 != 0 ? bits << 1 >> 1 : ~bits); };
    const auto [least, greatest] = valueRange(
        tabulate<u64>(count, [=] DEVICE(Index i) { return orderedBits(valueAt<double>(view, rows[i], column)); }));
    return {restore(least), restore(greatest)};
}

ExactSum sumOf(const ArrayView& view, RowChoice rows, Index count) {
    const Index threads = divideRoundingUp<Index>(count, 1024);
    ExactSum total;
    for (const ExactSum& some : download(tabulate<ExactSum>(threads, [=] DEVICE(Index thread) {
             ExactSum sum;
             for (Index i = thread; i < count; i += threads) sum.add(valueAt<double>(view, rows[i]));
             return sum;
         }))) {
        total.add(some);
    }
    return total;
}

ArrayView copyRows(const ArrayView& rows, std::size_t count, int width, std::vector<u8>& host) {
    const auto size = static_cast<Index>(io::sizeOf(rows.scalar));
    host = download(tabulate<u8>(count * width * size, [=] DEVICE(Index i) {
        return addressOf(rows, i / size / width, static_cast<int>(i / size % width))[i % size];
    }));
    return {host.data(), rows.scalar, std::ptrdiff_t{size} * width, size};
}

Buffer<Index> rowsOfType(const ArrayView& types, u64 firstRow, u64 count, int type) {
    return selectWhere(count, [=] DEVICE(Index i) { return valueAt<int>(types, firstRow + i) == type; });
}

void numberRows(u64 first, RowChoice rows, Index count, u64* into) {
    forEach(count, [=] DEVICE(Index i) { into[i] = first + rows[i]; });
}

/// Without an array, each particle has the `common` mass.
void copyMasses(const ArrayView& masses, double common, RowChoice rows, Index count, double* into) {
    forEach(count,
            [=] DEVICE(Index i) { into[i] = masses.data != nullptr ? valueAt<double>(masses, rows[i]) : common; });
}

/// The host's reader changes no value of a given quantity that is finite and not negative. Any other sets `*isOdd`.
void copyQuantity(const ArrayView& values, int band, RowChoice rows, Index count, float* into, u32* isOdd) {
    forEach(count, [=] DEVICE(Index i) {
        into[i] = static_cast<float>(valueAt<double>(values, rows[i], band));
        if (bitCast<u32>(into[i]) >= bitCast<u32>(std::numeric_limits<float>::max())) atomicStore(isOdd, 1U);
    });
}

class DeviceArrays final : public io::StoredSnapshot, public ResidentSnapshot, public Surveyor {
public:
    DeviceArrays(const ParticleArrays& arrays, u64 firstId)
        : StoredSnapshot(io::storeArrays(
              arrays, firstId,
              [fetched = std::make_shared<std::vector<u8>>()](const ArrayView& rows, std::size_t count, int width) {
                  return copyRows(rows, count, width, *fetched);
              })),
          arrays_(arrays),
          firstId_(firstId) {}

    [[nodiscard]] bool liesOnGpu() const override { return true; }

    void forEachSlice(const InputChunk& chunk, const RowVisitor& visit) const override {
        // What a slice takes beside the page is then small in any budget.
        const u64 mostRows = std::clamp<u64>(arrays_.count / 16, io::kBlockRows, 1 << 22);
        auto [row, end, skipped] = spanOf(chunk);
        for (u64 done = 0; done < chunk.count && row < end; row += mostRows) {
            const u64 rows = std::min(mostRows, end - row);
            const bool isMixed = arrays_.types.data != nullptr;
            const Buffer<Index> picked = isMixed ? rowsOfType(arrays_.types, row, rows, chunk.type) : Buffer<Index>();
            const u64 found = isMixed ? picked.size() : rows, passed = std::min(skipped, found);
            const u64 count = std::min(found - passed, chunk.count - done);
            if (count > 0) visit({row, isMixed ? picked.data() + passed : nullptr}, static_cast<Index>(count), done);
            skipped -= passed;
            done += count;
        }
    }

    /// Leaves a bad value to the host's reader, which says where it is.
    std::optional<Survey> survey(const InputChunk& chunk, bool positions, bool masses) override {
        if (masses && arrays_.masses.data == nullptr) return {};
        Survey found;
        bool isSound = true;
        forEachSlice(chunk, [&](RowChoice rows, Index count, u64 /*before*/) {
            Survey some;
            for (int axis = 0; positions && axis < 3; ++axis) {
                std::tie(some.lowest[axis], some.highest[axis]) = rangeOf(arrays_.positions, rows, count, axis);
                isSound = isSound && std::isfinite(some.lowest[axis]) && std::isfinite(some.highest[axis]);
            }
            if (MassSurvey& own = some.masses[chunk.type]; masses) {
                std::tie(own.least, own.greatest) = rangeOf(arrays_.masses, rows, count, 0);
                isSound = isSound && own.least >= 0 && std::isfinite(own.greatest);
                if (isSound) own.total = sumOf(arrays_.masses, rows, count);
            }
            found.add(some);
        });
        return isSound ? std::optional(found) : std::nullopt;
    }

    StoredParticles load(Job& job, std::span<const int> types, Index page, LoadDigest& digest) override {
        const InputChunks chunks(*this, types, job.domain.ranks, kChunk, page, job.domain.pages());
        if (chunks.size() == 0) return {};
        Particles all;
        field::All::forEach([&]<class Field>(Field field) {
            if (job.fields.get(field)) all.get(field) = Buffer<typename Field::Value>(chunks.start(chunks.size()));
        });
        const PageConversion conversion;
        Index place = 0;
        for (const InputChunk& chunk : chunks.byType()) {
            loadBulk(chunk, conversion, job.physics.grid, all, place);
            loadQuantities(chunk, job.properties.slots, all, place);
            place += static_cast<Index>(chunk.count);
        }
        digest.add(conversion.finish(all, *this, chunks));
        StoredParticles particles;
        particles.owned = all.count();
        field::All::forEach([&](auto field) { particles.get(field) = job.domain.store.keep(all.get(field)); });
        return particles;
    }

private:
    void loadBulk(const InputChunk& chunk, const PageConversion& conversion, const Grid& grid, const Particles& all,
                  Index place) const {
        const StoredView view{arrays_.positions, arrays_.velocities, arrays_.ids, 1, velocityScale()};
        const double common = info().typeMass[chunk.type];
        forEachSlice(chunk, [&](RowChoice rows, Index count, u64 before) {
            const auto at = static_cast<Index>(place + before);
            conversion.convert(view, rows, count, grid, all, at);
            if (arrays_.ids.data == nullptr) numberRows(firstId_, rows, count, all.get<field::Id>().data() + at);
            if (double* masses = all.get<field::Mass>().data())
                copyMasses(common > 0 ? ArrayView() : arrays_.masses, common, rows, count, masses + at);
        });
        if (u8* types = all.get<field::Type>().data()) fillBytes(types + place, chunk.type, chunk.count);
        if (u64* inputRows = all.get<field::InputRow>().data())
            numberRows(io::inputRowOf(*this, chunk), {}, static_cast<Index>(chunk.count), inputRows + place);
    }

    void loadQuantities(const InputChunk& chunk, const SlotMap& slots, const Particles& all, Index place) {
        const auto load = [&]<class Field>(Field field, const SlotContent* content) {
            if (all.get(field).empty()) return;
            const Buffer<float> into = all.get(field).slice(place, chunk.count);
            if (content == nullptr) return fillBytes(into.data(), 0, into.bytes());
            if (!copyGiven(chunk, *content, into.data())) readOnHost<Field>(chunk, slots, into.data());
        };
        const SlotContent thermal{Quantity::internalEnergy, 0, ""};
        load(field::Thermal(), chunk.type == 0 ? &thermal : nullptr);
        const std::vector<SlotContent>& contents = slots.ofType[chunk.type];
        field::Slots::forEach([&]<class Slot>(Slot slot) {
            load(slot, Slot::kIndex < std::ssize(contents) ? &contents[Slot::kIndex] : nullptr);
        });
    }

    /// False where the host's reader is needed.
    bool copyGiven(const InputChunk& chunk, const SlotContent& content, float* into) const {
        if (!content.dataset.empty()) return false;
        const ArrayView& given = arrays_.quantities.at(static_cast<std::size_t>(content.quantity));
        if (given.data == nullptr) return false;
        const Buffer<u32> isOdd = filled<u32>(1, 0);
        forEachSlice(chunk, [&](RowChoice rows, Index count, u64 before) {
            copyQuantity(given, content.band, rows, count, into + before, isOdd.data());
        });
        return downloadOne(isOdd) == 0;
    }

    template <class Field>
    void readOnHost(const InputChunk& chunk, const SlotMap& slots, float* into) {
        std::vector<float> values(kChunk);
        FieldPointers wanted{};
        wanted.get<Field>() = values.data();
        for (u64 done = 0; done < chunk.count; done += kChunk) {
            const InputChunk piece{chunk.type, chunk.first + done, std::min(kChunk, chunk.count - done)};
            readChunk(*this, slots, piece, {}, wanted);
            copyFromHost(into + done, values.data(), piece.count * sizeof(float));
        }
    }

    ParticleArrays arrays_;
    u64 firstId_;
};

}  // namespace

std::unique_ptr<io::StoredSnapshot> storeDeviceArrays(const ParticleArrays& arrays, std::uint64_t firstId) {
    activate(kCurrentDevice, 0);
    return std::make_unique<DeviceArrays>(arrays, firstId);
}

}  // namespace isohalo::gpu
