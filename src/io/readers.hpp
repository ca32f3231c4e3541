#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "io/contents.hpp"

/// A reader takes any one file of a snapshot, checks the layout against the sizes of the files, and reads no particles.
namespace isohalo::io {

bool isHdf5(const std::filesystem::path& path);
/// Whether an HDF5 file holds particles, rather than a catalogue or the like.
bool isHdf5Snapshot(const std::filesystem::path& path);
Contents readHdf5(const std::filesystem::path& path);

/// `head` is the start of the file. With `whole`, the header's record must also end as it should.
bool isGadget(std::string_view head, bool whole);
Contents readGadgetBinary(const std::filesystem::path& path);

bool isTipsy(std::string_view head);
Contents readTipsy(const std::filesystem::path& path);

/// Whether this is the start of a RAMSES output's info file, or of one of its binary files.
bool isRamses(std::string_view head);
Contents readRamses(const std::filesystem::path& path);

/// Here and below, `columns` are the names that the user gave, if any.
Contents readNpy(const std::filesystem::path& path, const std::string& columns);
/// Bare rows of numbers of one NumPy type.
Contents readRaw(const std::filesystem::path& path, const std::string& type, const std::string& columns);
Contents readTable(const std::filesystem::path& path, const std::string& columns);

/// Whether a file of the folder holds particles.
bool holdsSnapshot(const std::filesystem::path& folder);

/// One file of each snapshot in a folder and in the folders just below it, by name.
std::vector<std::filesystem::path> snapshotsIn(const std::filesystem::path& folder);

/// Reads a file, a folder or the stem of a name with whichever reader fits. Sets `path` to the file that was read.
Contents readAny(std::filesystem::path& path, const InputOptions& options);

/// As openSnapshot(), for a plan: it reads no particle, and nor can the result. An HDF5 file whose particles or other
/// parts are not there is taken at its header's word, and the one assumption of the result says so.
std::unique_ptr<Snapshot> openHeaders(const std::filesystem::path& path, const InputOptions& options,
                                      const RunOptions& run);

}  // namespace isohalo::io
