#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <memory>

#include "isohalo/arrays.hpp"
#include "isohalo/catalogue.hpp"
#include "isohalo/options.hpp"
#include "isohalo/snapshot.hpp"

/// Arrays between Python and the library. None is copied.
namespace isohalo::python {

/// Makes a GPU the thread's current one, and returns the one that was.
int swapGpu(int number);

/// A dictionary of arrays by quantity: all in host memory, or all on one GPU, which is current while they are viewed.
class ArrayViews {
public:
    explicit ArrayViews(const nanobind::dict& given);
    ArrayViews(const ArrayViews&) = delete;
    ArrayViews& operator=(const ArrayViews&) = delete;
    ~ArrayViews();

    ParticleArrays particles;
    std::optional<int> callersGpu;  ///< that was current, where the arrays are on a GPU

private:
    std::vector<nanobind::ndarray<nanobind::ro>> arrays_;
};

/// A snapshot, with the arrays that it may be a view of.
class OpenSnapshot {
public:
    /// `source` is a path, or a dictionary of arrays.
    OpenSnapshot(nanobind::handle source, const InputOptions& options, const RunOptions& run = {});
    OpenSnapshot(const OpenSnapshot&) = delete;
    OpenSnapshot& operator=(const OpenSnapshot&) = delete;
    ~OpenSnapshot();

    [[nodiscard]] Snapshot& get() const { return *snapshot_; }
    /// Positions, velocities, IDs and masses as new NumPy arrays.
    [[nodiscard]] nanobind::tuple read(int type, std::uint64_t first, std::size_t count) const;
    /// Each of these is a new NumPy array for all particles of the type, or None. `index` is a Quantity.
    [[nodiscard]] nanobind::object quantity(int type, int index) const;
    [[nodiscard]] nanobind::object dataset(int type, const std::string& name) const;

private:
    std::unique_ptr<ArrayViews> views_;
    std::unique_ptr<Snapshot> snapshot_;
};

/// A read-only NumPy view of a column, which keeps `owner` alive.
nanobind::object viewColumn(const Column& column, nanobind::handle owner);

}  // namespace isohalo::python
