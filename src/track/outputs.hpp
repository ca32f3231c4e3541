// The files of a tracked run: their names, and their checksums.
#pragma once

#include <array>
#include <filesystem>
#include <vector>

#include "catalogue/hdf5_output.hpp"
#include "track/frames.hpp"

namespace isohalo {

/// The checkpoint has these by their values.
enum class Output { catalogue, state, sortedSnapshot, offsets, list, scales, groupCsv, subhaloCsv };

/// Those that only a search of the frame can write, apart from its state; and those that follow from its catalogue.
inline constexpr std::array kSearchOutputs{Output::catalogue, Output::sortedSnapshot, Output::offsets};
inline constexpr std::array kTextOutputs{Output::list, Output::groupCsv, Output::subhaloCsv};

inline bool isText(Output kind) { return kind >= Output::list; }
/// Whether it is written only where an option asks for it.
inline bool isExport(Output kind) {
    return kind == Output::sortedSnapshot || kind == Output::offsets || kind >= Output::groupCsv;
}

struct RunFile {
    std::size_t frame = 0;  ///< by its place in the run
    Output kind = Output::catalogue;
    std::filesystem::path name;  ///< relative to the run's folder; absolute only where it lies outside
    u64 bytes = 0;
    u64 checksum = 0;  ///< 0 for a sorted snapshot, which is too large to be read by every job

    /// Sets the size and the checksum from the file at `path`, and waits until the disk has it.
    void measure(const std::filesystem::path& path);
};

/// Names, as RunFile has them.
class OutputNames {
public:
    OutputNames(const std::filesystem::path& folder, const TrackOptions& options);

    /// The path is empty where that output is not asked for. Of the state, it is the stem.
    [[nodiscard]] OutputName of(Output kind, const Frame& frame) const;
    /// Each file of an output other than the state.
    [[nodiscard]] std::vector<std::filesystem::path> filesOf(Output kind, const Frame& frame) const;

    static OutputName catalogueOf(const Frame& frame);
    static std::filesystem::path listOf(const Frame& frame);
    static std::filesystem::path stateStemOf(const Frame& frame);
    static bool isState(const std::filesystem::path& name);

private:
    /// Where the user wants one kind of export.
    struct Pattern {
        std::filesystem::path path;
        bool isAsked = false, isFolder = false;

        Pattern(const std::filesystem::path& given, const std::filesystem::path& folder);
        /// `usual` is the name, without its number, that the file has in a folder.
        [[nodiscard]] std::filesystem::path name(const std::filesystem::path& usual, int number) const;
    };

    Pattern groupCsv_, subhaloCsv_, sortedSnapshot_, offsets_;
};

/// An absolute path with no link in the part that exists.
std::filesystem::path resolvedPath(const std::filesystem::path& path);

}  // namespace isohalo
