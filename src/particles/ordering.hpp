// Orders of particles. With them a kernel compares two integers, whatever the ties.
#pragma once

#include "particles/particles.hpp"

namespace isohalo::BACKEND {

/// Sorts `order` stably by keys[order[i]].
void refineOrder(Buffer<Index>& order, const Buffer<u64>& keys);

/// The particles by ascending ID and, where `idsRepeat`, then by position.
Buffer<Index> orderById(const Buffer<u64>& ids, const Points& points, bool idsRepeat);

/// From that order to the order of isDenser.
Buffer<Index> orderByDensity(Buffer<Index> byId, const Buffer<float>& densities);

}  // namespace isohalo::BACKEND
