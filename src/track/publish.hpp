#pragma once

#include <span>

#include "track/frames.hpp"

namespace isohalo {

std::filesystem::path draftPath(const std::filesystem::path& folder, const Frame& frame);
std::filesystem::path draftFolder(const std::filesystem::path& folder);

/// Publishes the draft of a frame, and gives the frame before it its descendants.
void publishFrame(const std::filesystem::path& folder, std::span<const Frame> frames, std::size_t i,
                  const Catalogue& descendants);

}  // namespace isohalo
