#pragma once

#include <string>

#include "ranks/gather.hpp"

namespace isohalo {

/// Collective. One text from each rank.
inline std::vector<std::string> gatherTexts(Ranks& ranks, const std::string& text) {
    std::vector<std::string> texts;
    for (const std::vector<std::byte>& bytes : ranks.allGather(std::as_bytes(std::span(text))))
        texts.emplace_back(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    return texts;
}

/// Collective.
inline std::string textOfFirstRank(Ranks& ranks, const std::string& text) {
    return gatherTexts(ranks, ranks.rank() == 0 ? text : "").front();
}

/// Collective. The lowest rank's text that is not empty, if any.
inline std::string firstText(Ranks& ranks, const std::string& text) {
    for (const std::string& theirs : gatherTexts(ranks, text)) {
        if (!theirs.empty()) return theirs;
    }
    return "";
}

}  // namespace isohalo
