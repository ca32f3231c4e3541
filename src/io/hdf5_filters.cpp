#include "io/hdf5_filters.hpp"

#include <hdf5.h>

#include <algorithm>
#include <cerrno>
#include <limits>

#if ISOHALO_HAS_BLOSC
#include <blosc.h>
#endif
#if ISOHALO_HAS_LZF
#include <lzf.h>
#endif

namespace isohalo::hdf5 {
namespace {

/// Replaces a chunk by what unpack(packed, into) makes of it, in at most `room` bytes. Returns its size, or 0 where
/// that fails, as a filter does.
template <class Unpack>
std::size_t replaceChunk(std::size_t room, std::size_t* capacity, void** chunk, Unpack unpack) {
    void* unpacked = H5allocate_memory(room, false);
    const std::size_t size = unpacked != nullptr ? unpack(*chunk, unpacked) : 0;
    if (size > 0) {
        std::swap(*chunk, unpacked);
        *capacity = room;
    }
    H5free_memory(unpacked);
    return size;
}

#if ISOHALO_HAS_LZF
/// h5py keeps the size of a chunk as the filter's third value. A writer that does not leaves it to be found by trial.
std::size_t unpackLzf(unsigned flags, std::size_t valueCount, const unsigned* values, std::size_t bytes,
                      std::size_t* capacity, void** chunk) {
    if ((flags & H5Z_FLAG_REVERSE) == 0) return 0;
    std::size_t room = std::max<std::size_t>({valueCount > 2 ? values[2] : 0, bytes, 1});
    for (bool needsMore = true; needsMore && room <= std::numeric_limits<unsigned>::max(); room *= 2) {
        needsMore = false;
        const std::size_t size = replaceChunk(room, capacity, chunk, [&](const void* packed, void* into) {
            const unsigned made = lzf_decompress(packed, bytes, into, room);
            needsMore = made == 0 && errno == E2BIG;
            return made;
        });
        if (size > 0) return size;
    }
    return 0;
}
#endif

#if ISOHALO_HAS_BLOSC
std::size_t unpackBlosc(unsigned flags, std::size_t /*valueCount*/, const unsigned* /*values*/, std::size_t bytes,
                        std::size_t* capacity, void** chunk) {
    std::size_t room = 0;
    if ((flags & H5Z_FLAG_REVERSE) == 0 || blosc_cbuffer_validate(*chunk, bytes, &room) < 0) return 0;
    return replaceChunk(room, capacity, chunk, [&](const void* packed, void* into) {
        return std::max(blosc_decompress_ctx(packed, into, room, 1), 0);
    });
}
#endif

/// A program that shares this HDF5, as h5py may, keeps its own filter, which can also write.
[[maybe_unused]] void registerReader(H5Z_filter_t id, const char* name, H5Z_func_t unpack) {
    if (unsigned abilities = 0; H5Zget_filter_info(id, &abilities) >= 0) return;
    const H5Z_class2_t filter{H5Z_CLASS_T_VERS, id, 0, 1, name, nullptr, nullptr, unpack};
    H5Zregister(&filter);
}

}  // namespace

void registerFilters() {
#if ISOHALO_HAS_LZF
    registerReader(32000, "lzf", unpackLzf);
#endif
#if ISOHALO_HAS_BLOSC
    registerReader(32001, "blosc", unpackBlosc);
#endif
}

}  // namespace isohalo::hdf5
