#pragma once

#include <stop_token>

#include "io/field.hpp"

namespace isohalo::io {

/// Reads some rows of a field into memory, and puts a field in its place that serves them from there until release().
/// It ends early at `stop`, or at a fault, which the reading of those rows will meet again and report. The field must
/// have a packedScalar().
void holdRows(std::unique_ptr<Field>& field, int width, std::uint64_t first, std::uint64_t count,
              const std::stop_token& stop);

/// The same, but it keeps the rows as others read them. Each must be read once before any is read again.
void keepRowsAsRead(std::unique_ptr<Field>& field, int width, std::uint64_t first, std::uint64_t count);

}  // namespace isohalo::io
