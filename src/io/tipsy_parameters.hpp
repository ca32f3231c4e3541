#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "io/contents.hpp"

namespace isohalo::io {

/// The .param file of a PKDGRAV, Gasoline or ChaNGa run: lines of "name = value".
class TipsyParameters {
public:
    /// The one that belongs to a snapshot, from its folder or the one above. Throws InputError where several may.
    static std::optional<TipsyParameters> findFor(const std::filesystem::path& snapshot);

    [[nodiscard]] bool flag(const std::string& name) const { return number(name).value_or(0) != 0; }
    /// Fills in box, cosmology and units. A name that is absent has the codes' own default.
    void describe(Stated& stated) const;

private:
    explicit TipsyParameters(const std::filesystem::path& path);
    [[nodiscard]] std::optional<double> number(const std::string& name) const;
    [[nodiscard]] bool names(const std::filesystem::path& snapshot) const;
    [[nodiscard]] bool describesRun() const;

    std::filesystem::path path_;
    std::map<std::string, std::string> values_;
};

}  // namespace isohalo::io
