#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "isohalo/snapshot.hpp"

namespace isohalo::io {

/// A file name as stem, part number and ending: "snap_007" ".3" ".hdf5".
struct PartName {
    std::string stem;  ///< with its folder
    std::optional<std::uint64_t> part;
    std::string ending;

    explicit PartName(const std::filesystem::path& path);
    [[nodiscard]] std::filesystem::path sibling(std::uint64_t number) const;
};

/// What ties the parts of a GADGET-like snapshot together.
struct PartHeader {
    std::string path;
    std::uint64_t files = 0;  ///< 0 where unsaid
    double time = 0;
    double redshift = 0;
    double box = 0;
    double omegaMatter = 0;
    std::array<std::uint64_t, kMaxTypes> counts{};
    std::array<std::uint64_t, kMaxTypes> totals{};  ///< 0 where unsaid; only the low 32 bits are trusted
    std::array<double, kMaxTypes> masses{};
};

/// What to say of a file without other parts whose header claims other counts than it holds.
std::optional<std::string> staleCountsNotice(const std::array<std::uint64_t, kMaxTypes>& claimed,
                                             const std::array<std::uint64_t, kMaxTypes>& held);

/// Throws InputError unless the two describe the same moment of the same run.
void requireSameMoment(const PartHeader& a, const PartHeader& b);

/// Calls `readPart` on each file, in order, of the snapshot that `given` belongs to. Throws InputError at a missing
/// part, a part of another snapshot, or totals that the parts do not add up to.
void readAllParts(const PartHeader& given, const std::function<PartHeader(const std::filesystem::path&)>& readPart);

}  // namespace isohalo::io
