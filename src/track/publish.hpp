// Links finished frames to each other, and writes them under their final names.
#pragma once

#include <span>

#include "track/frames.hpp"
#include "track/roster.hpp"

namespace isohalo {

/// Where a frame's catalogue waits while a roll-back may still change it.
std::filesystem::path draftPath(const std::filesystem::path& folder, const Frame& frame);
std::filesystem::path draftFolder(const std::filesystem::path& folder);

/// Publishes the drafts of frames [first, end), and gives the frame before them its descendants. Doing so again gives
/// the same files. Returns the count of tracks, which was `trackCount` before.
i64 publishFrames(const std::filesystem::path& folder, std::span<const Frame> frames, std::size_t first,
                  std::size_t end, i64 trackCount);

}  // namespace isohalo
