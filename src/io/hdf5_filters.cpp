#include "io/hdf5_filters.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <limits>

#include "io/hdf5.hpp"

#if ISOHALO_HAS_BLOSC
#include <blosc.h>
#endif
#if ISOHALO_HAS_LZF
#include <lzf.h>
#endif

namespace isohalo::hdf5 {
namespace {

constexpr H5Z_filter_t kLzf = 32000, kBlosc = 32001;

struct UnpackedSize {
    std::size_t least = 1, most = std::numeric_limits<unsigned>::max();
};

/// HDF5 tells a filter nothing of the dataset that is being read.
thread_local UnpackedSize allowedSize;

/// Replaces a chunk by what unpack(packed, into) makes of it, in at most `room` bytes. Returns its size, or 0 where
/// that fails, as a filter does.
template <class Unpack>
std::size_t replaceChunk(std::size_t room, std::size_t* capacity, void** chunk, Unpack unpack) {
    void* unpacked = H5allocate_memory(room, false);
    const std::size_t size = unpacked != nullptr ? unpack(*chunk, unpacked) : 0;
    const bool fits = size >= allowedSize.least && size <= allowedSize.most;
    if (fits) {
        std::swap(*chunk, unpacked);
        *capacity = room;
    }
    H5free_memory(unpacked);
    return fits ? size : 0;
}

#if ISOHALO_HAS_LZF
/// h5py keeps the size of a chunk as the filter's third value. A writer that does not leaves it to be found by trial.
std::size_t unpackLzf(unsigned flags, std::size_t valueCount, const unsigned* values, std::size_t bytes,
                      std::size_t* capacity, void** chunk) {
    if ((flags & H5Z_FLAG_REVERSE) == 0) return 0;
    std::size_t room = std::max<std::size_t>({valueCount > 2 ? values[2] : 0, bytes, allowedSize.least});
    for (bool needsMore = true; needsMore; room *= 2) {
        room = std::min(room, allowedSize.most);
        needsMore = false;
        const std::size_t size = replaceChunk(room, capacity, chunk, [&](const void* packed, void* into) {
            const unsigned made = lzf_decompress(packed, bytes, into, room);
            needsMore = made == 0 && errno == E2BIG && room < allowedSize.most;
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
    if (room > allowedSize.most) return 0;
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
    registerReader(kLzf, "lzf", unpackLzf);
#endif
#if ISOHALO_HAS_BLOSC
    registerReader(kBlosc, "blosc", unpackBlosc);
#endif
}

ChunkSizeCheck::ChunkSizeCheck(hid_t dataset) {
    constexpr std::size_t kChecksumBytes = 4, kFilterHeaderBytes = 1024;
    const Handle creation(H5Dget_create_plist(dataset));
    const int filters = H5Pget_nfilters(creation);
    if (filters <= 0) return;
    std::array<hsize_t, H5S_MAX_RANK> shape{};
    std::size_t bytes = H5Tget_size(Handle(H5Dget_type(dataset)));
    for (int axis = H5Pget_chunk(creation, H5S_MAX_RANK, shape.data()); axis-- > 0;) bytes *= shape[axis];
    if (bytes > allowedSize.most) return;
    const std::size_t loosely = std::min(2 * bytes + kFilterHeaderBytes, allowedSize.most);
    bool isKnown = true;  // what the filters so far have made of the size
    for (int i = 0; i < filters; ++i) {
        const H5Z_filter_t filter = H5Pget_filter2(creation, i, nullptr, nullptr, nullptr, 0, nullptr, nullptr);
        if (filter == kLzf || filter == kBlosc)
            allowedSize = isKnown ? UnpackedSize{bytes, bytes} : UnpackedSize{1, loosely};
        if (filter == H5Z_FILTER_FLETCHER32) bytes += kChecksumBytes;
        isKnown = isKnown && (filter == H5Z_FILTER_FLETCHER32 || filter == H5Z_FILTER_SHUFFLE);
    }
}

ChunkSizeCheck::~ChunkSizeCheck() { allowedSize = {}; }

}  // namespace isohalo::hdf5
