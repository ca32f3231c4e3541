#pragma once

#include <algorithm>

#include "isohalo/finder.hpp"

namespace isohalo {

/// A stage's entry among the summary's times. A new one comes last, but before "total".
inline double& secondsOf(Summary& summary, const std::string& stage) {
    auto& seconds = summary.seconds;
    const auto found = std::ranges::find(seconds, stage, [](const auto& entry) { return entry.first; });
    if (found != seconds.end()) return found->second;
    const bool endsWithTotal = !seconds.empty() && seconds.back().first == "total";
    return seconds.emplace(seconds.end() - (endsWithTotal ? 1 : 0), stage, 0.0)->second;
}

}  // namespace isohalo
