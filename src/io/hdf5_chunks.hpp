// Compressed chunks that isohalo unpacks itself. HDF5 would do so for one thread at a time, and more slowly.
#pragma once

#include <memory>
#include <optional>

#include "io/hdf5.hpp"

namespace isohalo::hdf5 {

/// How a dataset is chunked, where its filters are any of shuffle, gzip and Fletcher32, in that order.
struct ChunkFormat {
    std::uint64_t rows = 0;
    int columns = 1;  ///< one, or all
    int valueBytes = 4;
    /// Each filter's bit in a chunk's mask of skipped filters; 0 for one that the dataset does not have.
    std::uint32_t shuffle = 0, gzip = 0, checksum = 0;

    [[nodiscard]] std::size_t bytes() const { return rows * columns * valueBytes; }
};

/// Of a dataset of `width` columns of 4 or 8 bytes. None where it has no filter, or is left to HDF5.
std::optional<ChunkFormat> ownChunkFormat(hid_t dataset, int width);

/// One chunk. Its values stay shuffled until they are copied out, which saves a pass over them and a buffer.
class Chunk {
public:
    Chunk() = default;
    /// Reads it as it is stored. Only this calls HDF5. Throws InputError.
    Chunk(hid_t dataset, const ChunkFormat& format, std::uint64_t firstRow, int firstColumn);

    /// Returns what is damaged, or null.
    [[nodiscard]] const char* unpack();
    /// Copies `count` unpacked values from the `first` on, to every `stride`-th value of `into`.
    void copyValues(std::size_t first, std::size_t count, std::size_t stride, std::byte* into) const;

private:
    [[nodiscard]] bool wentThrough(std::uint32_t filter) const { return (filter & ~skipped_) != 0; }

    ChunkFormat format_;
    std::shared_ptr<std::byte> bytes_;
    std::size_t size_ = 0;
    std::uint32_t skipped_ = 0;
};

}  // namespace isohalo::hdf5
