#include "io/dataset_slot.hpp"

#include <algorithm>

#include "io/failure.hpp"
#include "io/hdf5_locks.hpp"

namespace isohalo::io {
namespace {

std::mutex libraryMutex;

/// Runs `call` while no other reader is in HDF5, which need not be built for threads.
template <class Call>
void inLibrary(Call call) {
    const std::lock_guard lock(libraryMutex);
    try {
        call();
    } catch (...) {
        H5Eclear2(H5E_DEFAULT);  // an error left with a thread keeps HDF5 from closing at exit
        throw;
    }
}

}  // namespace

hid_t memoryType(Scalar scalar) {
    if (scalar == Scalar::float32) return H5T_NATIVE_FLOAT;
    if (scalar == Scalar::float64) return H5T_NATIVE_DOUBLE;
    if (scalar == Scalar::int32) return H5T_NATIVE_INT32;
    if (scalar == Scalar::int64) return H5T_NATIVE_INT64;
    return scalar == Scalar::uint32 ? H5T_NATIVE_UINT32 : H5T_NATIVE_UINT64;
}

/// The chunks that hold the same rows: one, or one for each column.
struct DatasetSlot::Band {
    struct Part {
        std::mutex unpacking;
        bool isReady = false;
        hdf5::Chunk chunk;
    };

    std::string path, name;
    std::uint64_t firstRow;
    std::vector<Part> parts;
};

hid_t DatasetSlot::open(const StoredDataset& from) {
    std::unique_lock lock(mutex_);
    Reader& own = readers_[std::this_thread::get_id()];
    lock.unlock();
    if (own.dataset.valid() && own.path == from.path && own.name == from.name) return own.dataset;
    own.dataset = hdf5::Handle();
    const hdf5::Handle file = hdf5::openFile(from.path);
    const hdf5::Handle access = hdf5::linksWithoutLocks(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, H5D_CHUNK_CACHE_NSLOTS_DEFAULT, from.isUnpackedByLibrary() ? from.unpackedBytes : 0, 1);
    own.dataset = hdf5::Handle(H5Dopen2(file, from.name.c_str(), access));
    if (!own.dataset.valid()) reject(from.path, "cannot open {} ({})", from.name, hdf5::lastError());
    own.path = from.path;
    own.name = from.name;
    return own.dataset;
}

std::shared_ptr<DatasetSlot::Band> DatasetSlot::bandAt(const StoredDataset& from, std::uint64_t firstRow, int chunks) {
    const std::lock_guard lock(mutex_);
    std::shared_ptr<Band>& own = readers_[std::this_thread::get_id()].band;
    for (const auto& [thread, reader] : readers_) {
        const Band* band = reader.band.get();
        if (band != nullptr && band->firstRow == firstRow && band->path == from.path && band->name == from.name)
            return own = reader.band;
    }
    return own = std::make_shared<Band>(Band{from.path, from.name, firstRow, std::vector<Band::Part>(chunks)});
}

void DatasetSlot::unpack(const StoredDataset& from, const hdf5::ChunkFormat& format, Band& band) {
    // A thread first takes the chunks that no other is at, and only then waits for the rest.
    for (const bool waits : {false, true}) {
        for (int column = 0; column < std::ssize(band.parts); ++column) {
            Band::Part& part = band.parts[column];
            const auto lock =
                waits ? std::unique_lock(part.unpacking) : std::unique_lock(part.unpacking, std::try_to_lock);
            if (!lock || part.isReady) continue;
            inLibrary([&] { part.chunk = hdf5::Chunk(open(from), format, band.firstRow, column); });
            if (const char* damage = part.chunk.unpack())
                reject(from.path, "{}: cannot read from row {} ({})", from.name, band.firstRow, damage);
            part.isReady = true;
        }
    }
}

void DatasetSlot::read(const StoredDataset& from, std::uint64_t first, std::size_t rows, int width, Scalar scalar,
                       std::byte* into) {
    const std::size_t valueBytes = sizeOf(scalar);
    const std::size_t rowBytes = width * valueBytes;
    if (from.firstByte)
        return windows.own().open(from.path).read(*from.firstByte + first * rowBytes, rows * rowBytes, into);
    if (!from.chunks) return inLibrary([&] { hdf5::readRows(open(from), first, rows, memoryType(scalar), into); });
    const hdf5::ChunkFormat& format = *from.chunks;
    const int across = width / format.columns;
    for (std::size_t done = 0; done < rows;) {
        const std::uint64_t skipped = (first + done) % format.rows;
        const std::size_t count = std::min<std::uint64_t>(rows - done, format.rows - skipped);
        const std::shared_ptr<Band> band = bandAt(from, first + done - skipped, across);
        unpack(from, format, *band);
        for (int column = 0; column < across; ++column) {
            band->parts[column].chunk.copyValues(skipped * format.columns, count * format.columns, across,
                                                 into + done * rowBytes + column * valueBytes);
        }
        done += count;
    }
}

void DatasetSlot::release() {
    const std::lock_guard lock(mutex_);
    for (auto& [thread, reader] : readers_) reader.band.reset();
}

}  // namespace isohalo::io
