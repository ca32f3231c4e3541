#pragma once

#include <filesystem>

#include "core/portable.hpp"
#include "isohalo/options.hpp"

namespace isohalo::trees {

struct MatchSummary {
    i64 subhalosOfA = 0;
    i64 subhalosOfB = 0;
    i64 commonIds = 0;  ///< those that each catalogue lists once
    i64 pairs = 0;
};

/// Pairs the subhalos of two catalogues one to one, by their most bound particles, and writes the table /Match.
/// `observer` may be null.
MatchSummary matchCatalogues(const std::filesystem::path& a, const std::filesystem::path& b,
                             const std::filesystem::path& output, bool overwrite, Observer* observer);

}  // namespace isohalo::trees
