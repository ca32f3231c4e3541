#pragma once

#include <map>

#include "io/field.hpp"

namespace isohalo::io {

/// The auxiliary arrays beside a Tipsy snapshot. Each is a file SNAPSHOT.NAME, in text or binary, with the count of all
/// particles and then a value for each.
class TipsyArrays {
public:
    TipsyArrays(std::string snapshot, std::uint64_t total, bool swapped)
        : snapshot_(std::move(snapshot)), total_(total), swapped_(swapped) {}

    /// The array from one row on; null where there is no such file.
    std::unique_ptr<Field> open(const std::string& name, std::uint64_t firstRow);

    using Opener = std::function<std::unique_ptr<Field>(std::uint64_t firstRow)>;

private:
    std::string snapshot_;
    std::uint64_t total_;
    bool swapped_;
    std::map<std::string, Opener> checked_;
};

}  // namespace isohalo::io
