#pragma once

#include <functional>

#include "io/stored_snapshot.hpp"

namespace isohalo::io {

/// Brings `count` rows of `width` values to the host. They stay valid until the next call.
using FetchRows = std::function<ArrayView(const ArrayView& rows, std::size_t count, int width)>;

/// As viewArrays, for arrays that the host reads through `fetch`.
std::unique_ptr<StoredSnapshot> viewDistantArrays(const ParticleArrays& arrays, const InputOptions& options,
                                                  const FetchRows& fetch);

}  // namespace isohalo::io
