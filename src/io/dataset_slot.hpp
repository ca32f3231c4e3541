#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "io/field.hpp"
#include "io/file_window.hpp"
#include "io/hdf5_chunks.hpp"

namespace isohalo::io {

/// A dataset that is not virtual, and how its rows are read.
struct StoredDataset {
    std::string path;
    std::string name;
    std::size_t unpackedBytes = 0;              ///< of the chunks that lie side by side, where those are unpacked whole
    std::optional<std::uint64_t> firstByte{};   ///< where its rows can be read without HDF5
    std::optional<hdf5::ChunkFormat> chunks{};  ///< where isohalo unpacks them

    /// HDF5 unpacks for one thread at a time, so more would only take memory.
    [[nodiscard]] bool isUnpackedByLibrary() const { return unpackedBytes > 0 && !chunks; }
};

/// HDF5's type for a scalar of 4 or 8 bytes.
hid_t memoryType(Scalar scalar);

/// What is open for one quantity. Its fields share it, so that any number of parts needs one file descriptor, one
/// buffer and one row of chunks to a thread. Threads that read the same chunks unpack them together, and once.
class DatasetSlot {
public:
    /// Reads whole rows of `width` values, as `scalar`. Any threads may call it at once.
    void read(const StoredDataset& from, std::uint64_t first, std::size_t rows, int width, Scalar scalar,
              std::byte* into);
    /// Frees the unpacked chunks.
    void release();

    FileWindows windows;

private:
    struct Band;
    struct Reader {
        std::string path, name;
        hdf5::Handle dataset;
        std::shared_ptr<Band> band;
    };

    /// For the calling thread, which holds the library's lock.
    hid_t open(const StoredDataset& from);
    std::shared_ptr<Band> bandAt(const StoredDataset& from, std::uint64_t firstRow, int chunks);
    void unpack(const StoredDataset& from, const hdf5::ChunkFormat& format, Band& band);

    std::mutex mutex_;  ///< of the map, and of each reader's band
    std::map<std::thread::id, Reader> readers_;
};

}  // namespace isohalo::io
