#pragma once

#include <functional>

#include "backend/backend.hpp"

namespace isohalo::BACKEND {

/// Some rows of a caller's arrays, for a kernel: those that are picked from the first on, or without a list all.
struct RowChoice {
    u64 first = 0;
    const Index* picked = nullptr;

    DEVICE u64 operator[](Index i) const { return first + (picked != nullptr ? picked[i] : i); }
};

/// Takes `count` particles of a chunk, which has `before` ahead of them.
using RowVisitor = std::function<void(RowChoice rows, Index count, u64 before)>;

}  // namespace isohalo::BACKEND
