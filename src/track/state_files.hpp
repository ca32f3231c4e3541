// The state on disk: STEM.K.state, whose bytes do not depend on the ranks. Each rank reads and writes only its own
// rows.
#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include "catalogue/file_cut.hpp"
#include "track/state.hpp"

namespace isohalo {

struct StateCounts {
    u64 tracks = 0, entries = 0;
    u64 subhalos = 0;  ///< of the frame's catalogue
};

class StateFiles {
public:
    /// A state that exists; an empty `stem` gives one without tracks. Throws InputError, naming the file, where one is
    /// missing or of the wrong size. Whether the rows are intact is for the folder's checksums to tell.
    static StateFiles open(const std::filesystem::path& stem);
    /// A state to be written, by one rank or by all. No file of that stem may exist.
    static StateFiles create(const std::filesystem::path& stem, StateCounts counts);

    [[nodiscard]] const StateCounts& counts() const { return counts_; }
    [[nodiscard]] std::vector<std::filesystem::path> paths() const;

    void readTracks(u64 first, std::span<TrackRecord> records) const;
    void readEntries(u64 first, std::span<SourceEntry> entries) const;
    /// The first entry whose key is at least `key`.
    [[nodiscard]] u64 firstEntryFrom(u64 key) const;

    /// One rank calls this.
    void writeCounts() const;
    void writeTracks(u64 first, std::span<const TrackRecord> records) const;
    void writeEntries(u64 first, std::span<const SourceEntry> entries) const;

private:
    StateFiles(std::filesystem::path stem, StateCounts counts) : stem_(std::move(stem)), counts_(counts) {}

    [[nodiscard]] u64 placeOfTrack(u64 row) const;
    [[nodiscard]] u64 placeOfEntry(u64 row) const;
    void read(u64 place, std::span<std::byte> bytes) const;
    void write(u64 place, std::span<const std::byte> bytes) const;

    std::filesystem::path stem_;
    StateCounts counts_;
};

}  // namespace isohalo
