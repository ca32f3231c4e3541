#include "python/arrays.hpp"

#include <fmt/core.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>

#include "backend/gpu_info.hpp"
#include "isohalo/arrays.hpp"
#include "isohalo/device_arrays.hpp"
#include "isohalo/error.hpp"
#include "python/calls.hpp"

namespace isohalo::python {

namespace nb = nanobind;

namespace {

using AnyArray = nb::ndarray<nb::ro>;

template <class... Types>
std::optional<Scalar> scalarAmong(const AnyArray& array) {
    std::optional<Scalar> found;
    ((found = array.dtype() == nb::dtype<Types>() ? scalarOf<Types>() : found), ...);
    return found;
}

bool isOnGpu(const AnyArray& array) {
    return array.device_type() == nb::device::cuda::value || array.device_type() == nb::device::cuda_managed::value;
}

ArrayView viewOf(const AnyArray& array, const char* name, std::size_t width, const AnyArray& positions) {
    const bool fits = width == 1 ? array.ndim() == 1 : array.ndim() == 2 && array.shape(1) == width;
    if (!fits) throw InputError(fmt::format("{} must have the shape {}", name, width == 1 ? "(N,)" : "(N, 3)"));
    if (array.shape(0) != positions.shape(0)) {
        throw InputError(fmt::format("{} has {} rows, but positions has {}", name, array.shape(0), positions.shape(0)));
    }
    if (isOnGpu(array) != isOnGpu(positions) || (isOnGpu(array) && array.device_id() != positions.device_id())) {
        throw InputError(fmt::format("{} and positions must be on the same device", name));
    }
    const auto scalar = scalarAmong<float, double, std::int8_t, std::int16_t, std::int32_t, std::int64_t, std::uint8_t,
                                    std::uint16_t, std::uint32_t, std::uint64_t>(array);
    if (!scalar) throw InputError(fmt::format("{} must hold float32, float64 or integers", name));
    const auto size = static_cast<std::ptrdiff_t>(array.itemsize());
    return {array.data(), *scalar, array.stride(0) * size, width == 1 ? size : array.stride(1) * size};
}

template <class T>
nb::object toNumpy(T* values, std::size_t rows, std::size_t width, nb::handle owner) {
    const std::array<std::size_t, 2> shape{rows, width};
    return nb::cast(nb::ndarray<nb::numpy, T>(values, width == 1 ? 1 : 2, shape.data(), owner),
                    nb::rv_policy::reference);
}

}  // namespace

int swapGpu(int number) {
    if (number >= gpu::visibleGpus()) return number;  // viewDeviceArrays() will say why
    const int before = gpu::currentGpu();
    if (before != number) gpu::setCurrentGpu(number);
    return before;
}

struct OpenSnapshot::Views {
    std::vector<AnyArray> arrays;
    ParticleArrays particles;
    std::optional<int> callersGpu;  ///< where the arrays are on a GPU, which is current while they are viewed

    explicit Views(const nb::dict& given) {
        const auto take = [&](const char* name, std::size_t width) {
            if (!given.contains(name)) return ArrayView{};
            arrays.push_back(nb::cast<AnyArray>(given[name], false));
            return viewOf(arrays.back(), name, width, arrays.front());
        };
        particles.positions = take("positions", 3);
        particles.count = arrays.at(0).shape(0);
        particles.velocities = take("velocities", 3);
        particles.ids = take("ids", 1);
        particles.masses = take("masses", 1);
        particles.types = take("particle_types", 1);
        if (isOnGpu(arrays.front())) callersGpu = swapGpu(arrays.front().device_id());
    }
    Views(const Views&) = delete;
    Views& operator=(const Views&) = delete;
    ~Views() {
        try {
            if (callersGpu) swapGpu(*callersGpu);
        } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the caller's next use of that GPU will report it
        }
    }
};

OpenSnapshot::OpenSnapshot(nb::handle source, const InputOptions& options, const RunOptions& run) {
    if (!nb::isinstance<nb::dict>(source)) {
        const auto path = nb::cast<std::filesystem::path>(source);
        const LibraryCall call;
        snapshot_ = openSnapshot(path, options, run);
        return;
    }
    views_ = std::make_unique<Views>(nb::borrow<nb::dict>(source));
    const bool onGpu = isOnGpu(views_->arrays.front());
    const LibraryCall call;
    snapshot_ = onGpu ? viewDeviceArrays(views_->particles, options) : viewArrays(views_->particles, options);
}

OpenSnapshot::~OpenSnapshot() {
    const LibraryCall call;  // destroying a snapshot may close HDF5 files
    snapshot_.reset();
}

nb::tuple OpenSnapshot::read(int type, std::uint64_t first, std::size_t count) const {
    struct Storage {
        std::vector<double> positions;
        std::vector<float> velocities;
        std::vector<std::uint64_t> ids;
        std::vector<double> masses;
    };
    auto* chunk = new Storage;
    const nb::capsule owner(chunk, [](void* storage) noexcept { delete static_cast<Storage*>(storage); });
    {
        const LibraryCall call;
        chunk->positions.resize(3 * count);
        chunk->velocities.resize(3 * count);
        chunk->ids.resize(count);
        chunk->masses.resize(count);
        snapshot_->read(type, first, count, {chunk->positions, chunk->velocities, chunk->ids, chunk->masses});
    }
    return nb::make_tuple(toNumpy(chunk->positions.data(), count, 3, owner),
                          toNumpy(chunk->velocities.data(), count, 3, owner),
                          toNumpy(chunk->ids.data(), count, 1, owner), toNumpy(chunk->masses.data(), count, 1, owner));
}

nb::object viewColumn(const Column& column, nb::handle owner) {
    return std::visit([&](const auto& values) { return toNumpy(values.data(), column.rows(), column.width, owner); },
                      column.values);
}

}  // namespace isohalo::python
