// Rockstar's text files, which ytree and consistent-trees read.
#pragma once

#include <filesystem>
#include <span>

#include "track/frames.hpp"

namespace isohalo {

/// A line per subhalo, whose ID is its row.
void writeHaloList(const std::filesystem::path& path, const Catalogue& catalogue, const SnapshotInfo& info,
                   const std::vector<i64>& tracks, const std::vector<i64>& descendants);

void writeScales(const std::filesystem::path& path, std::span<const Frame> frames);

}  // namespace isohalo
