#include "io/hdf5_field.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "io/archive.hpp"
#include "io/failure.hpp"
#include "io/hdf5_damage.hpp"
#include "io/hdf5_header.hpp"
#include "io/input_file.hpp"

namespace isohalo::io {
namespace {

using hdf5::Handle;

/// Consecutive rows of a field, stored as consecutive rows of a plain dataset.
struct Piece {
    StoredDataset stored;
    std::uint64_t firstRow = 0;
    std::uint64_t rows = 0;
    std::uint64_t firstStoredRow = 0;

    void carry(Archive& archive) {
        auto& [dataset, first, count, firstStored] = *this;
        auto& [path, name, unpackedBytes, firstByte, chunks] = dataset;
        archive(path, name, unpackedBytes, firstByte, chunks, first, count, firstStored);
    }
};

/// Anything else, such as half precision, is left to HDF5 to convert.
Scalar nearestScalar(hid_t dataset) {
    const Handle type(H5Dget_type(dataset));
    const bool wide = H5Tget_size(type) > 4;
    const H5T_class_t kind = H5Tget_class(type);
    if (kind == H5T_FLOAT) return wide ? Scalar::float64 : Scalar::float32;
    if (kind != H5T_INTEGER) reject(hdf5::describe(dataset), "it does not hold numbers");
    if (H5Tget_sign(type) == H5T_SGN_NONE) return wide ? Scalar::uint64 : Scalar::uint32;
    return wide ? Scalar::int64 : Scalar::int32;
}

class DatasetField : public Field {
public:
    DatasetField(std::vector<Piece> pieces, Scalar scalar, int width, std::shared_ptr<DatasetSlot> slot)
        : pieces_(std::move(pieces)), scalar_(scalar), width_(width), slot_(std::move(slot)) {}

    StoredRows fetch(std::uint64_t first, std::size_t count) override {
        const auto size = static_cast<std::ptrdiff_t>(sizeOf(scalar_));
        std::byte* const rows = slot_->windows.own().scratch(count * width_ * size);
        readPacked(first, count, rows);
        return {{rows, scalar_, size * width_, size}};
    }

    [[nodiscard]] std::optional<Scalar> packedScalar() const override { return scalar_; }
    void readPacked(std::uint64_t first, std::size_t count, std::byte* into) override {
        for (std::size_t done = 0; done < count;) {
            const Piece& piece = pieceOf(first + done);
            const std::uint64_t skipped = first + done - piece.firstRow;
            const std::size_t rows = std::min<std::uint64_t>(count - done, piece.rows - skipped);
            slot_->read(piece.stored, piece.firstStoredRow + skipped, rows, width_, scalar_,
                        into + done * width_ * sizeOf(scalar_));
            done += rows;
        }
    }

    [[nodiscard]] bool allowsParallelReads() const override {
        return std::ranges::none_of(pieces_, &StoredDataset::isUnpackedByLibrary, &Piece::stored);
    }
    [[nodiscard]] bool allowsBackgroundReads() const override {
        const auto isPlain = [](const Piece& piece) { return piece.stored.firstByte.has_value(); };
        return hdf5::isThreadSafe() ? allowsParallelReads() : std::ranges::all_of(pieces_, isPlain);
    }

    [[nodiscard]] std::uint64_t unpackedBytes(int readers) const override {
        std::uint64_t largest = 0, all = 0;
        for (const Piece& piece : pieces_) {
            const std::uint64_t bytes = piece.stored.unpackedBytes;
            largest = std::max(largest, bytes);
            all += piece.stored.chunks ? divideRoundingUp(piece.rows, piece.stored.chunks->rows) * bytes : bytes;
        }
        return std::min(readers * largest, all);
    }
    void release() override { slot_->release(); }

    [[nodiscard]] FieldKind kind() const override { return FieldKind::dataset; }
    void carry(Archive& archive) override {
        auto& [pieces, scalar, width, ownSlot] = *this;
        archive(pieces, scalar, width);
    }

    [[nodiscard]] std::string place(std::uint64_t row) const override {
        const Piece& piece = pieceOf(row);
        return fmt::format("{}: {}, row {}", piece.stored.path, piece.stored.name,
                           row - piece.firstRow + piece.firstStoredRow);
    }

private:
    [[nodiscard]] const Piece& pieceOf(std::uint64_t row) const {
        const auto hasStarted = [&](const Piece& piece) { return piece.firstRow <= row; };
        return *std::prev(std::partition_point(pieces_.begin(), pieces_.end(), hasStarted));
    }

    std::vector<Piece> pieces_;
    Scalar scalar_;
    int width_;
    std::shared_ptr<DatasetSlot> slot_;
};

std::uint64_t countRows(hid_t dataset, int width) {
    const std::vector<std::uint64_t> shape = hdf5::shape(dataset);
    const bool fits =
        shape.size() == 2 ? shape[1] == static_cast<std::uint64_t>(width) : shape.size() == 1 && width == 1;
    if (!fits) reject(hdf5::describe(dataset), "its shape is not N{}", width == 1 ? "" : fmt::format(" x {}", width));
    return shape.front();
}

void requireFilters(hid_t dataset, hid_t creation) {
    for (int i = 0; i < H5Pget_nfilters(creation); ++i) {
        unsigned flags = 0;
        std::array<char, 64> name{};
        const H5Z_filter_t filter =
            H5Pget_filter2(creation, i, &flags, nullptr, nullptr, name.size(), name.data(), nullptr);
        if (H5Zfilter_avail(filter) > 0) continue;
        reject(hdf5::describe(dataset),
               "it needs the HDF5 filter {} ({}); point HDF5_PLUGIN_PATH at it, or use h5repack", filter, name.data());
    }
}

/// Checks that every row was written. Returns the cache that lets consecutive reads unpack each chunk once.
std::size_t requireStored(hid_t dataset, std::uint64_t rows, int width) {
    const Handle creation(H5Dget_create_plist(dataset));
    const H5D_layout_t layout = H5Pget_layout(creation);
    const std::size_t size = std::max<std::size_t>(H5Tget_size(Handle(H5Dget_type(dataset))), 1);
    bool complete = false;
    std::size_t cacheBytes = 0;
    if (layout == H5D_CHUNKED) {
        requireFilters(dataset, creation);
        std::array<hsize_t, 2> chunk{1, 1};
        H5Pget_chunk(creation, 2, chunk.data());
        const hsize_t across = (width + chunk[1] - 1) / chunk[1];
        hsize_t stored = 0;
        H5Dget_num_chunks(dataset, Handle(H5Dget_space(dataset)), &stored);
        complete = stored / across >= (rows + chunk[0] - 1) / chunk[0];
        // Chunks without filters are read in place, but one that does not span a row is read value by value.
        if (H5Pget_nfilters(creation) > 0 || across > 1) cacheBytes = across * chunk[0] * chunk[1] * size;
    } else if (layout == H5D_VIRTUAL) {
        reject(hdf5::describe(dataset), "a virtual dataset behind another is not supported");
    } else {
        hdf5::requireExternalBytes(dataset);
        complete = H5Dget_storage_size(dataset) / size / width >= rows;
    }
    if (!complete) reject(hdf5::describe(dataset), "it claims {} rows, but not all of them were written", rows);
    return cacheBytes;
}

/// Checks a dataset as requireStored() does. HDF5 serves one thread at a time, so values that need no conversion are
/// read past it, or at least unpacked.
void inspect(hid_t file, hid_t dataset, std::uint64_t rows, int width, Scalar scalar, StoredDataset& stored) {
    stored.unpackedBytes = requireStored(dataset, rows, width);
    if (H5Tequal(Handle(H5Dget_type(dataset)), memoryType(scalar)) <= 0) return;
    stored.chunks = hdf5::ownChunkFormat(dataset, width);
    const haddr_t address = H5Dget_offset(dataset);
    const bool isLinked = hdf5::describe(Handle(H5Iget_file_id(dataset))) != hdf5::describe(file);
    if (address != HADDR_UNDEF && !isLinked) stored.firstByte = address;
}

struct RowRange {
    std::uint64_t first = 0;
    std::uint64_t count = 0;
};

/// A selection of everything may not know its extent, and so stands for `allRows`.
RowRange selectedRows(hid_t dataset, hid_t space, int width, std::uint64_t allRows) {
    const H5S_sel_type kind = H5Sget_select_type(space);
    if (kind == H5S_SEL_ALL) return {0, allRows};
    const hssize_t values = H5Sget_select_npoints(space);
    if (kind == H5S_SEL_NONE || values == 0) return {};
    std::array<hsize_t, H5S_MAX_RANK> low{};
    std::array<hsize_t, H5S_MAX_RANK> high{};
    if (values < 0 || H5Sget_select_bounds(space, low.data(), high.data()) < 0 ||
        (high[0] - low[0] + 1) * width != static_cast<hsize_t>(values)) {
        reject(hdf5::describe(dataset), "this virtual dataset is not made of whole, consecutive rows");
    }
    return {low[0], high[0] - low[0] + 1};
}

template <class Query>
std::string mappedName(Query query, hid_t creation, std::size_t index) {
    std::string name(static_cast<std::size_t>(std::max<ssize_t>(query(creation, index, nullptr, 0), 0)), '\0');
    query(creation, index, name.data(), name.size() + 1);
    for (std::size_t at = 0; (at = name.find("%%", at)) != std::string::npos; ++at) name.erase(at, 1);
    return name;
}

/// Parts travel with their virtual file, so its folder is also tried for a name that points elsewhere.
std::string findMappedFile(const std::filesystem::path& virtualFile, const std::filesystem::path& name) {
    if (name == ".") return virtualFile.string();
    const std::filesystem::path folder = virtualFile.parent_path();
    for (const auto& path : {folder / name, folder / name.filename(), name}) {
        if (isFile(path)) return path.string();
    }
    reject((folder / name).string(), "this part is missing; the virtual file {} needs it", virtualFile.string());
}

void resolvePiece(const PartHeader& whole, hid_t dataset, hid_t selection, int width, Piece& piece) {
    const Handle file = hdf5::openFile(piece.stored.path);
    if (hdf5::exists(file, "Header")) requireSameMoment(whole, readPartHeader(file));
    const Handle stored = hdf5::open(file, piece.stored.name);
    const std::uint64_t storedRows = countRows(stored, width);
    const RowRange range = selectedRows(dataset, selection, width, storedRows);
    if (range.count != piece.rows || range.first + range.count > storedRows) {
        reject(hdf5::describe(stored), "it holds {} rows, but the virtual file {} expects {}", storedRows, whole.path,
               range.first + piece.rows);
    }
    piece.firstStoredRow = range.first;
    inspect(file, stored, storedRows, width, nearestScalar(dataset), piece.stored);
}

/// HDF5 would keep every part open, and give zeros for any that it could not open; so the mapping is followed here.
std::vector<Piece> resolveVirtual(hid_t file, hid_t dataset, hid_t creation, std::uint64_t rows, int width) {
    const PartHeader whole = readPartHeader(file);
    std::size_t mappings = 0;
    H5Pget_virtual_count(creation, &mappings);
    std::vector<Piece> pieces;
    for (std::size_t i = 0; i < mappings; ++i) {
        const RowRange range = selectedRows(dataset, Handle(H5Pget_virtual_vspace(creation, i)), width, rows);
        if (range.count == 0) continue;
        pieces.push_back({{findMappedFile(whole.path, mappedName(H5Pget_virtual_filename, creation, i)),
                           mappedName(H5Pget_virtual_dsetname, creation, i)},
                          range.first,
                          range.count});
        resolvePiece(whole, dataset, Handle(H5Pget_virtual_srcspace(creation, i)), width, pieces.back());
    }
    std::sort(pieces.begin(), pieces.end(), [](const Piece& a, const Piece& b) { return a.firstRow < b.firstRow; });
    std::uint64_t covered = 0;
    for (const Piece& piece : pieces) {
        if (piece.firstRow != covered) break;
        covered += piece.rows;
    }
    if (covered != rows)
        reject(hdf5::describe(dataset), "no single part holds row {} of this virtual dataset", covered);
    return pieces;
}

}  // namespace

std::unique_ptr<Field> blankDatasetField(std::shared_ptr<DatasetSlot> slot) {
    return std::make_unique<DatasetField>(std::vector<Piece>(), Scalar::float32, 1, std::move(slot));
}

std::unique_ptr<Field> openDatasetField(hid_t file, const std::string& name, std::uint64_t rows, int width,
                                        std::shared_ptr<DatasetSlot> slot) {
    const Handle dataset = hdf5::open(file, name);
    if (const std::uint64_t stored = countRows(dataset, width); stored != rows) {
        reject(hdf5::describe(dataset), "it holds {} rows, but the header claims {} particles", stored, rows);
    }
    const Scalar scalar = nearestScalar(dataset);
    const Handle creation(H5Dget_create_plist(dataset));
    std::vector<Piece> pieces;
    if (H5Pget_layout(creation) == H5D_VIRTUAL) {
        pieces = resolveVirtual(file, dataset, creation, rows, width);
    } else {
        pieces.push_back({{hdf5::describe(file), name}, 0, rows});
        inspect(file, dataset, rows, width, scalar, pieces.back().stored);
    }
    return std::make_unique<DatasetField>(std::move(pieces), scalar, width, std::move(slot));
}

}  // namespace isohalo::io
