#pragma once

#include <functional>
#include <memory>

#include "io/stored_snapshot.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo::io {

/// Collective. The first rank calls `open`, and tells the others what it found and where each field lies. They then
/// open a file only to read particles from it. In a format whose fields cannot be told, every rank calls `open`.
std::unique_ptr<StoredSnapshot> openOnFirstRank(Ranks& ranks,
                                                const std::function<std::unique_ptr<StoredSnapshot>()>& open);

}  // namespace isohalo::io
