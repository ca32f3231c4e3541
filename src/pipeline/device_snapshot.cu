#include "pipeline/device_snapshot.hpp"

#include "io/distant_arrays.hpp"
#include "isohalo/device_arrays.hpp"
#include "isohalo/error.hpp"
#include "pipeline/convert_rows.cuh"

namespace isohalo::gpu {
namespace {

/// Integers in the order of the doubles, with NaNs beyond the infinities.
DEVICE inline u64 orderedBits(double value) {
    const u64 bits = bitCast<u64>(value);
    return bits >> 63 != 0 ? ~bits : bits | u64{1} << 63;
}

std::pair<double, double> rangeOf(const ArrayView& view, std::size_t count, int column) {
    const auto restore = [](u64 bits) { return bitCast<double>(bits >> 63 != 0 ? bits << 1 >> 1 : ~bits); };
    const auto [least, greatest] =
        valueRange(tabulate<u64>(count, [=] DEVICE(Index i) { return orderedBits(valueAt<double>(view, i, column)); }));
    return {restore(least), restore(greatest)};
}

ExactSum sumOf(const ArrayView& view, std::size_t count) {
    const std::size_t threads = divideRoundingUp<std::size_t>(count, 4096);
    ExactSum total;
    for (const ExactSum& some : download(tabulate<ExactSum>(threads, [=] DEVICE(Index thread) {
             ExactSum sum;
             for (std::size_t i = thread; i < count; i += threads) sum.add(valueAt<double>(view, i));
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

Buffer<u64> rowsFrom(u64 first, u64 count) {
    return tabulate<u64>(count, [first] DEVICE(Index i) { return first + i; });
}

StoredParticles convert(const ParticleArrays arrays, double velocityScale, u64 first, u64 count, const HeldFields& held,
                        const Grid grid, const Store& store) {
    const auto fromFirst = [&](ArrayView view) {
        if (view.data != nullptr)
            view.data = static_cast<const char*>(view.data) + static_cast<i64>(first) * view.rowStride;
        return view;
    };
    Particles converted;
    for (Buffer<u32>* axis : {&converted.get<field::X>(), &converted.get<field::Y>(), &converted.get<field::Z>()})
        *axis = Buffer<u32>(count);
    converted.get<field::Vel>() = Buffer<Velocity>(arrays.velocities.data != nullptr ? count : 0);
    converted.get<field::Id>() = arrays.ids.data != nullptr ? Buffer<u64>(count) : rowsFrom(first, count);
    if (held.get<field::InputRow>()) converted.get<field::InputRow>() = rowsFrom(first, count);
    convertRows({fromFirst(arrays.positions), fromFirst(arrays.velocities), fromFirst(arrays.ids), 1, velocityScale},
                static_cast<Index>(count), grid, converted, 0, nullptr);
    StoredParticles particles;
    particles.owned = converted.count();
    field::All::forEach([&](auto field) { particles.get(field) = store.keep(converted.get(field)); });
    particles.get<field::Mass>() =
        store.keep(tabulate<double>(held.get<field::Mass>() ? count : 0, [first, view = arrays.masses] DEVICE(Index i) {
            return valueAt<double>(view, first + i);
        }));
    return particles;
}

class DeviceArrays : public DeviceSnapshot {
public:
    DeviceArrays(const ParticleArrays& given, const InputOptions& options)
        : arrays(given),
          viaHost(io::viewDistantArrays(given, options, [this](const ArrayView& rows, std::size_t count, int width) {
              return copyRows(rows, count, width, fetched);
          })) {}

    [[nodiscard]] const SnapshotInfo& info() const override { return viaHost->info(); }
    void read(int type, u64 first, std::size_t count, const ParticleChunk& into) override {
        viaHost->read(type, first, count, into);
    }
    int openQuantity(int type, Quantity quantity) override { return viaHost->openQuantity(type, quantity); }
    void readQuantity(int type, Quantity quantity, int band, u64 first, std::span<float> into) override {
        viaHost->readQuantity(type, quantity, band, first, into);
    }

    /// Leaves a bad value to the host's reader, which says where it is.
    std::optional<Survey> survey() override {
        isSound = false;
        const bool realIds = arrays.ids.data != nullptr &&
                             (arrays.ids.scalar == Scalar::float32 || arrays.ids.scalar == Scalar::float64);
        if (arrays.count == 0 || arrays.types.data != nullptr || realIds) return {};
        if (arrays.ids.data != nullptr && rangeOf(arrays.ids, arrays.count, 0).first < 0) return {};
        Survey found;
        for (int axis = 0; axis < 3; ++axis) {
            std::tie(found.lowest[axis], found.highest[axis]) = rangeOf(arrays.positions, arrays.count, axis);
            if (!std::isfinite(found.lowest[axis]) || !std::isfinite(found.highest[axis])) return {};
            if (arrays.velocities.data == nullptr) continue;
            const auto [least, greatest] = rangeOf(arrays.velocities, arrays.count, axis);
            for (const double speed : {least, greatest}) {
                const float peculiar = std::fabs(static_cast<float>(speed * viaHost->velocityScale()));
                if (!std::isfinite(peculiar)) return {};
                found.greatestSpeed = std::max<double>(found.greatestSpeed, peculiar);
            }
        }
        if (arrays.masses.data != nullptr) {
            MassSurvey& masses = found.masses[1];
            std::tie(masses.least, masses.greatest) = rangeOf(arrays.masses, arrays.count, 0);
            if (!(masses.least >= 0) || !std::isfinite(masses.greatest)) return {};
            masses.total = sumOf(arrays.masses, arrays.count);
        }
        isSound = true;
        return found;
    }

    [[nodiscard]] bool canLoad() const override { return isSound; }
    [[nodiscard]] StoredParticles load(u64 first, u64 count, const HeldFields& fields, const Grid& grid,
                                       const Store& store) const override {
        return convert(arrays, viaHost->velocityScale(), first, count, fields, grid, store);
    }

private:
    ParticleArrays arrays;
    bool isSound = false;
    std::vector<u8> fetched;
    std::unique_ptr<io::StoredSnapshot> viaHost;
};

void useDeviceOf(const ParticleArrays& arrays) {
    std::optional<int> device;
    std::vector<ArrayView> views{arrays.positions, arrays.velocities, arrays.ids, arrays.masses, arrays.types};
    views.insert(views.end(), arrays.quantities.begin(), arrays.quantities.end());
    for (const ArrayView& view : views) {
        if (view.data == nullptr || arrays.count == 0) continue;
        cudaPointerAttributes where{};
        check(cudaPointerGetAttributes(&where, view.data));
        const bool onGpu = where.type == cudaMemoryTypeDevice || where.type == cudaMemoryTypeManaged;
        if (!onGpu || where.device != device.value_or(where.device))
            throw InputError("arrays: they are not all on one GPU");
        device = where.device;
    }
    if (device) check(cudaSetDevice(*device));
    check(cudaDeviceSynchronize());
    activate(kCurrentDevice, 0);
}

}  // namespace

}  // namespace isohalo::gpu

std::unique_ptr<isohalo::Snapshot> isohalo::viewDeviceArrays(const ParticleArrays& arrays,
                                                             const InputOptions& options) {
    std::string reason = gpu::whyNoGpu();
    if (reason.empty()) {
        gpu::useDeviceOf(arrays);
        reason = gpu::whyUnusable();
    }
    if (!reason.empty()) throw InputError("arrays on a GPU cannot be used: " + reason);
    return std::make_unique<gpu::DeviceArrays>(arrays, options);
}
