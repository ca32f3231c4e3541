#include "io/hdf5_damage.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "io/bytes.hpp"
#include "io/failure.hpp"
#include "io/input_file.hpp"

namespace isohalo::hdf5 {
namespace {

/// A text's length, its heap's address and its number in that heap, in 4, 8 and 4 bytes.
constexpr std::size_t kHeapReferenceBytes = 16;
/// Of a heap, and of each object in it. Both end in a size of 8 bytes.
constexpr std::uint64_t kHeapHeaderBytes = 16;
constexpr const char* kHeapReferenceTag = "isohalo heap reference";

/// A conversion that leaves the bytes as the file has them, and applies to our own opaque type alone.
herr_t keepHeapReference(hid_t /*from*/, hid_t to, H5T_cdata_t* state, std::size_t /*count*/, std::size_t /*stride*/,
                         std::size_t /*backgroundStride*/, void* /*values*/, void* /*background*/, hid_t /*transfer*/) {
    if (state->command != H5T_CONV_INIT) return 0;
    char* tag = H5Tget_tag(to);
    const bool isOurs = tag != nullptr && std::strcmp(tag, kHeapReferenceTag) == 0;
    H5free_memory(tag);
    return isOurs ? 0 : -1;
}

/// Empty where HDF5 will not give it.
std::string heapReferenceOf(hid_t attribute) {
    const Handle opaque(H5Tcreate(H5T_OPAQUE, kHeapReferenceBytes));
    H5Tset_tag(opaque, kHeapReferenceTag);
    static const herr_t kRegistered =
        H5Tregister(H5T_PERS_SOFT, kHeapReferenceTag, Handle(H5Aget_type(attribute)), opaque, keepHeapReference);
    std::string reference(kHeapReferenceBytes, '\0');
    return kRegistered >= 0 && H5Aread(attribute, opaque, reference.data()) >= 0 ? reference : "";
}

template <class T>
T littleEndian(std::string_view bytes, std::size_t offset) {
    return io::load<T>(bytes, offset, io::kBigEndian);
}

/// Whether the objects of a heap lead to its end, and one of them is the text of that number and length.
bool heapHolds(const io::InputFile& file, std::uint64_t start, std::uint32_t number, std::uint32_t length) {
    const std::string header = file.readUpTo(start, kHeapHeaderBytes);
    if (header.size() < kHeapHeaderBytes || !header.starts_with("GCOL")) return false;
    const auto size = littleEndian<std::uint64_t>(header, 8);
    if (size > file.size() - start) return false;
    const std::string heap = file.readUpTo(start, size);
    bool isThere = false;
    for (std::uint64_t next = kHeapHeaderBytes; next + kHeapHeaderBytes <= size;) {
        const auto object = littleEndian<std::uint16_t>(heap, next);
        const auto bytes = littleEndian<std::uint64_t>(heap, next + 8);
        // Object 0 is the free space, whose size includes its header.
        const std::uint64_t step = object == 0 ? bytes : kHeapHeaderBytes + (bytes + 7) / 8 * 8;
        if (bytes > size || step == 0 || step > size - next) return false;
        isThere = isThere || (object == number && bytes == length);
        next += step;
    }
    return isThere;
}

}  // namespace

void requireSoundHeap(hid_t attribute) {
    const Handle file(H5Iget_file_id(attribute));
    unsigned intent = 0;
    H5Fget_intent(file, &intent);
    // A file that is being written may have its heap only in memory.
    if ((intent & H5F_ACC_RDWR) != 0 || H5Aget_storage_size(attribute) != kHeapReferenceBytes) return;
    const Handle creation(H5Fget_create_plist(file));
    std::size_t sizeBytes = 0;
    hsize_t userBlock = 0;
    H5Pget_sizes(creation, nullptr, &sizeBytes);
    H5Pget_userblock(creation, &userBlock);
    const std::string reference = heapReferenceOf(attribute);
    if (reference.empty() || sizeBytes != 8) return;
    const auto address = littleEndian<std::uint64_t>(reference, 4);
    if (address == 0 ||
        heapHolds(io::InputFile(describe(file)), userBlock + address, littleEndian<std::uint32_t>(reference, 12),
                  littleEndian<std::uint32_t>(reference, 0)))
        return;
    io::reject(describe(file), "it is damaged: the texts of its attributes, from byte {} on, cannot be read",
               userBlock + address);
}

void requireExternalBytes(hid_t dataset) {
    constexpr std::size_t kLongestPath = 4096;
    const Handle creation(H5Dget_create_plist(dataset));
    const int files = H5Pget_external_count(creation);
    if (files <= 0) return;
    std::array<char, kLongestPath + 1> folder{};
    H5Pget_efile_prefix(Handle(H5Dget_access_plist(dataset)), folder.data(), kLongestPath);
    std::uint64_t left =
        H5Tget_size(Handle(H5Dget_type(dataset))) * H5Sget_simple_extent_npoints(Handle(H5Dget_space(dataset)));
    for (int i = 0; i < files && left > 0; ++i) {
        std::array<char, kLongestPath + 1> name{};
        off_t offset = 0;
        hsize_t room = 0;
        H5Pget_external(creation, i, kLongestPath, name.data(), &offset, &room);
        const std::uint64_t bytes = std::min<std::uint64_t>(left, room);
        const io::InputFile file(std::filesystem::path(folder.data()) / name.data());
        if (file.size() < offset + bytes) {
            io::reject(file.path(), "it is truncated: it ends at byte {}, but {} needs {}", file.size(),
                       describe(dataset), offset + bytes);
        }
        left -= bytes;
    }
}

}  // namespace isohalo::hdf5
