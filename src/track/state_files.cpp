// The counts, the records and the entries are one run of bytes, cut into files of a fixed size.
#include "track/state_files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "catalogue/atomic_file.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

constexpr u64 kBytesInStateFile = u64{1} << 30;

struct StateHeader {
    std::array<char, 16> format{"isohalo-state-2"};
    StateCounts counts;
};

static_assert(sizeof(TrackRecord) == 19 * 8 && sizeof(StateHeader) == 40, "this is the files' format");

std::filesystem::path statePath(const std::filesystem::path& stem, u64 file) {
    return fmt::format("{}.{}.state", stem.string(), file);
}

[[noreturn]] void refuseState(const std::filesystem::path& path, std::string_view cause) {
    throw InputError(fmt::format("cannot read {}: {}", path.string(), cause));
}

/// Calls move(descriptor, place in the file, bytes done, bytes left in the file) until all `bytes` have moved. Returns
/// the file that failed, with errno set, or an empty path.
template <class Move>
std::filesystem::path moveStateBytes(const std::filesystem::path& stem, int flags, u64 place, u64 bytes, Move move) {
    for (u64 done = 0; done < bytes;) {
        std::filesystem::path path = statePath(stem, (place + done) / kBytesInStateFile);
        const u64 within = (place + done) % kBytesInStateFile;
        const int descriptor = open(path.c_str(), flags | O_CLOEXEC, 0666);
        if (descriptor < 0) return path;
        errno = EIO;  // what a file that ends early gives
        const ssize_t moved =
            move(descriptor, static_cast<off_t>(within), done, std::min(bytes - done, kBytesInStateFile - within));
        const int fault = errno;
        if (close(descriptor) != 0) return path;
        errno = fault;
        if (moved <= 0 && fault != EINTR) return path;
        done += std::max<ssize_t>(moved, 0);
    }
    return {};
}

}  // namespace

StateFiles StateFiles::open(const std::filesystem::path& stem) {
    StateFiles state(stem, {});
    if (stem.empty()) return state;
    StateHeader header;
    state.read(0, std::as_writable_bytes(std::span(&header, 1)));
    if (header.format != StateHeader{}.format || (header.counts.tracks | header.counts.entries) >> 50 != 0)
        refuseState(statePath(stem, 0), "it is not a state of this version's tracks");
    state.counts_ = header.counts;
    const u64 bytes = state.placeOfEntry(header.counts.entries);
    for (u64 file = 0; file * kBytesInStateFile < bytes; ++file) {
        std::error_code failure;
        if (std::filesystem::file_size(statePath(stem, file), failure) !=
            std::min(kBytesInStateFile, bytes - file * kBytesInStateFile))
            refuseState(statePath(stem, file), failure ? failure.message() : "it has the wrong size");
    }
    return state;
}

StateFiles StateFiles::create(const std::filesystem::path& stem, StateCounts counts) { return {stem, counts}; }

std::vector<std::filesystem::path> StateFiles::paths() const {
    std::vector<std::filesystem::path> all;
    for (u64 file = 0; !stem_.empty() && file * kBytesInStateFile < placeOfEntry(counts_.entries); ++file)
        all.push_back(statePath(stem_, file));
    return all;
}

u64 StateFiles::placeOfTrack(u64 row) const { return sizeof(StateHeader) + row * sizeof(TrackRecord); }
u64 StateFiles::placeOfEntry(u64 row) const { return placeOfTrack(counts_.tracks) + row * sizeof(SourceEntry); }

void StateFiles::read(u64 place, std::span<std::byte> bytes) const {
    const auto failed = moveStateBytes(
        stem_, O_RDONLY, place, bytes.size(),
        [&](int file, off_t at, u64 done, u64 left) { return pread(file, bytes.data() + done, left, at); });
    if (!failed.empty()) refuseState(failed, std::strerror(errno));
}

void StateFiles::write(u64 place, std::span<const std::byte> bytes) const {
    const auto failed = moveStateBytes(
        stem_, O_WRONLY | O_CREAT, place, bytes.size(),
        [&](int file, off_t at, u64 done, u64 left) { return pwrite(file, bytes.data() + done, left, at); });
    if (!failed.empty()) failToWrite(failed, errno);
}

void StateFiles::readTracks(u64 first, std::span<TrackRecord> records) const {
    read(placeOfTrack(first), std::as_writable_bytes(records));
}

void StateFiles::readEntries(u64 first, std::span<SourceEntry> entries) const {
    read(placeOfEntry(first), std::as_writable_bytes(entries));
}

u64 StateFiles::firstEntryFrom(u64 key) const {
    u64 begin = 0, end = key > 0 ? counts_.entries : 0;
    while (begin < end) {
        const u64 middle = begin + (end - begin) / 2;
        SourceEntry entry{};
        readEntries(middle, {&entry, 1});
        if (entry.key < key) {
            begin = middle + 1;
        } else {
            end = middle;
        }
    }
    return begin;
}

void StateFiles::writeCounts() const {
    const StateHeader header{.counts = counts_};
    write(0, std::as_bytes(std::span(&header, 1)));
}

void StateFiles::writeTracks(u64 first, std::span<const TrackRecord> records) const {
    write(placeOfTrack(first), std::as_bytes(records));
}

void StateFiles::writeEntries(u64 first, std::span<const SourceEntry> entries) const {
    write(placeOfEntry(first), std::as_bytes(entries));
}

}  // namespace isohalo
