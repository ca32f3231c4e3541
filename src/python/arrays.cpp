#include "python/arrays.hpp"

#include <fmt/core.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>

#include "backend/gpu_info.hpp"
#include "io/stored_arrays.hpp"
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
    const bool fits = array.ndim() == 2 ? array.shape(1) == width : array.ndim() == 1 && width == 1;
    if (!fits) {
        throw InputError(
            fmt::format("{} must have the shape (N,{})", name, width == 1 ? "" : fmt::format(" {}", width)));
    }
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

/// A new array of as many columns as `open` returns, which `read` fills in turn. None for no columns.
nb::object readColumns(std::size_t rows, const std::function<int()>& open,
                       const std::function<void(int, std::span<float>)>& read) {
    auto* all = new std::vector<float>;
    const nb::capsule owner(all, [](void* values) noexcept { delete static_cast<std::vector<float>*>(values); });
    int columns = 0;
    {
        const LibraryCall call;
        columns = open();
        all->resize(rows * columns);
        std::vector<float> one(columns > 0 ? rows : 0);
        for (int column = 0; column < columns; ++column) {
            read(column, one);
            for (std::size_t row = 0; row < rows; ++row) (*all)[row * columns + column] = one[row];
        }
    }
    return columns > 0 ? toNumpy(all->data(), rows, columns, owner) : nb::none();
}

}  // namespace

int swapGpu(int number) {
    if (number >= gpu::visibleGpus()) return number;  // viewDeviceArrays() will say why
    const int before = gpu::currentGpu();
    if (before != number) gpu::setCurrentGpu(number);
    return before;
}

ArrayViews::ArrayViews(const nb::dict& given) {
    io::forEachArray(particles, [&](const std::string& name, ArrayView& view) {
        if (!given.contains(name.c_str())) return;
        const AnyArray& array = arrays_.emplace_back(nb::cast<AnyArray>(given[name.c_str()], false));
        int width = name == "positions" || name == "velocities" ? 3 : 1;
        if (name == io::keywordOf(Quantity::luminosity) && array.ndim() == 2)
            width = particles.bands = std::max(static_cast<int>(array.shape(1)), 1);
        view = viewOf(array, name.c_str(), width, arrays_.front());
    });
    particles.count = arrays_.at(0).shape(0);
    if (isOnGpu(arrays_.front())) callersGpu = swapGpu(arrays_.front().device_id());
}

ArrayViews::~ArrayViews() {
    try {
        if (callersGpu) swapGpu(*callersGpu);
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the caller's next use of that GPU will report it
    }
}

OpenSnapshot::OpenSnapshot(nb::handle source, const InputOptions& options, const RunOptions& run) {
    if (!nb::isinstance<nb::dict>(source)) {
        const auto path = nb::cast<std::filesystem::path>(source);
        const LibraryCall call;
        snapshot_ = openSnapshot(path, options, run);
        return;
    }
    views_ = std::make_unique<ArrayViews>(nb::borrow<nb::dict>(source));
    const bool onGpu = views_->callersGpu.has_value();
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

nb::object OpenSnapshot::quantity(int type, int index) const {
    const auto quantity = static_cast<Quantity>(index);
    return readColumns(
        snapshot_->info().counts.at(type), [&] { return snapshot_->openQuantity(type, quantity); },
        [&](int band, std::span<float> into) { snapshot_->readQuantity(type, quantity, band, 0, into); });
}

nb::object OpenSnapshot::dataset(int type, const std::string& name) const {
    return readColumns(
        snapshot_->info().counts.at(type), [&] { return snapshot_->openDataset(type, name) ? 1 : 0; },
        [&](int /*column*/, std::span<float> into) { snapshot_->readDataset(type, name, 0, into); });
}

nb::object viewColumn(const Column& column, nb::handle owner) {
    return std::visit([&](const auto& values) { return toNumpy(values.data(), column.rows(), column.width, owner); },
                      column.values);
}

}  // namespace isohalo::python
