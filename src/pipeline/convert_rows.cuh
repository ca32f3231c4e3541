#pragma once

#include "io/field.hpp"
#include "particles/particles.hpp"
#include "pipeline/chunk_reading.hpp"
#include "pipeline/row_choice.hpp"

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

/// Converts and checks the particles of one page on the GPU, rounding as the host's reader does.
class PageConversion {
public:
    PageConversion();

    /// Fills rows [place, place + count) of `into`.
    void convert(const StoredView& from, RowChoice rows, Index count, const Grid& grid, const Particles& into,
                 Index place) const;
    /// The digest of the page's IDs and velocities, where those are on the GPU. After a value that cannot be used, it
    /// throws what the host's reader has to say of that.
    LoadDigest finish(const Particles& page, Snapshot& snapshot, const InputChunks& chunks) const;

    struct Report {
        LoadDigest digest;
        u64 firstBad = ~u64{0};
    };

private:
    Buffer<Report> report_;
};

}  // namespace isohalo::gpu
