// Finds the files of a catalogue by their names: groups_NNN/fof_subhalo_tab_NNN.K.hdf5.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

namespace isohalo {

/// One file of each catalogue in a folder and in its groups_NNN folders.
std::vector<std::filesystem::path> cataloguesIn(const std::filesystem::path& folder);

/// `path` itself, unless it is a folder. Throws InputError where that holds no catalogue, or several.
std::filesystem::path locateCatalogue(const std::filesystem::path& path);

/// All files, in order, of the catalogue of `count` files that `file` belongs to. Throws InputError at a missing one.
std::vector<std::filesystem::path> filesOfCatalogue(const std::filesystem::path& file, std::uint64_t count);

}  // namespace isohalo
