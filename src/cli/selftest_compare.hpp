#pragma once

#include <filesystem>
#include <string>

namespace isohalo::cli {

/// Where the catalogues under `found` first differ from those under `expected`, in any bit of any dataset; empty where
/// they agree. Throws where `expected` holds no group, since that would prove nothing.
std::string firstDifference(const std::filesystem::path& expected, const std::filesystem::path& found);

}  // namespace isohalo::cli
