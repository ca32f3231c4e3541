// track_progress.txt: what a run is for, the frames that are done, and every file that it has published.
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "track/outputs.hpp"

namespace isohalo {

inline constexpr const char* kCheckpointName = "track_progress.txt";
inline constexpr int kTrackFormat = 2;

struct Checkpoint {
    int format = kTrackFormat;
    u64 options = 0;           ///< the fingerprint of the scientific options
    u64 inputOptions = 0;      ///< and that of the options for reading; 0 where unknown
    int filesAsked = 0;        ///< by --files
    double dynamicalTime = 0;  ///< 0 where unknown
    /// By time. Format 1 has only their numbers, fingerprints, searches and track counts.
    std::vector<Frame> frames;
    std::vector<RunFile> files;
    std::vector<Frame> unfinished;  ///< only format 1 lists the frames that are still to do

    /// It ends with a checksum of itself.
    [[nodiscard]] std::string text() const;
    /// Throws InputError, naming `path`, where the text is damaged or of a later format.
    static Checkpoint parse(const std::string& text, const std::filesystem::path& path);
};

/// A snapshot's path as the checkpoint has it: absolute, and with the file's own name even where that is a link.
std::filesystem::path recordedPathOf(const std::filesystem::path& snapshot);

/// The whole of a small file; none where it does not exist.
std::optional<std::string> textOfFile(const std::filesystem::path& path);

}  // namespace isohalo
