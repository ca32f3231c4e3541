#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace isohalo::cli {

/// What a command prints when it is done: lines for a person, or with --json one object.
class Report {
public:
    using Value = std::variant<bool, std::int64_t, std::uint64_t, double, std::string, std::vector<std::int64_t>,
                               std::vector<std::uint64_t>, std::vector<double>, std::vector<std::string>>;

    /// The texts of all lines start in one column.
    void line(std::string label, std::string text) { lines_.emplace_back(std::move(label), std::move(text)); }
    /// A slash in the key nests, as in "seconds/total".
    void field(std::string key, Value value) { fields_.emplace_back(std::move(key), std::move(value)); }

    [[nodiscard]] std::string text() const;
    [[nodiscard]] std::string json() const;
    [[nodiscard]] const auto& fields() const { return fields_; }

    /// Where it is set, which must be on all ranks, the command fails with this message after the report is printed.
    std::string failure;

private:
    std::vector<std::pair<std::string, std::string>> lines_;
    std::vector<std::pair<std::string, Value>> fields_;
};

/// 16777216 as "16,777,216".
std::string withCommas(std::uint64_t count);

}  // namespace isohalo::cli
