#pragma once

#include "io/field.hpp"
#include "particles/particles.hpp"

namespace isohalo::gpu {

DEVICE inline const char* addressOf(const ArrayView& view, u64 row, int column) {
    return static_cast<const char*>(view.data) + static_cast<i64>(row) * view.rowStride + column * view.columnStride;
}

template <class T>
DEVICE T valueAt(const ArrayView& view, u64 row, int column = 0) {
    return io::withType(view.scalar, [address = addressOf(view, row, column)](auto kind) {
        return static_cast<T>(*reinterpret_cast<const decltype(kind)*>(address));
    });
}

/// Particles in the GPU's memory, as their file or their owner stores them. Only the positions must be there.
struct StoredView {
    ArrayView positions, velocities, ids;
    double positionScale = 1, velocityScale = 1;
};

/// Fills rows [place, place + count) of `into`, rounding as the host's reader does. Lowers `*firstBad`, unless that is
/// null, to the place of each particle with a value that is not finite.
void convertRows(const StoredView& from, Index count, const Grid& grid, const Particles& into, Index place,
                 u64* firstBad);

}  // namespace isohalo::gpu
