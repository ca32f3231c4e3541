#pragma once

#include <algorithm>
#include <initializer_list>

#include "io/failure.hpp"
#include "io/hdf5.hpp"
#include "io/text.hpp"

namespace isohalo::io {

/// The attributes of some groups or datasets, any of which may be absent. The first group that has a name answers.
class Attributes {
public:
    Attributes(hid_t file, std::initializer_list<const char*> groups) {
        for (const char* name : groups) {
            if (hdf5::exists(file, name)) groups_.push_back(hdf5::open(file, name));
        }
    }

    [[nodiscard]] bool has(const std::string& name) const {
        return std::any_of(groups_.begin(), groups_.end(),
                           [&](hid_t group) { return H5Aexists(group, name.c_str()) > 0; });
    }

    /// SWIFT keeps its parameters as text.
    [[nodiscard]] std::vector<double> numbers(const std::string& name) const {
        for (const hid_t group : groups_) {
            if (auto values = hdf5::readNumbers(group, name); !values.empty()) return values;
            if (const auto value = parseReal(trim(hdf5::readText(group, name).value_or("")))) return {*value};
        }
        return {};
    }

    /// The first of these spellings that is there.
    [[nodiscard]] std::optional<double> number(std::initializer_list<std::string> names) const {
        for (const std::string& name : names) {
            if (const auto values = numbers(name); !values.empty()) return values.front();
        }
        return std::nullopt;
    }

    [[nodiscard]] std::string text(const std::string& name) const {
        return groups_.empty() ? "" : hdf5::readText(groups_.front(), name).value_or("");
    }

    [[nodiscard]] std::optional<bool> flag(std::initializer_list<std::string> names) const {
        const auto value = number(names);
        return value ? std::optional(*value != 0) : std::nullopt;
    }

    /// A header's number: absent is allowed, but present and unreadable is not.
    [[nodiscard]] std::vector<double> strictNumbers(const std::string& name) const {
        std::vector<double> values = numbers(name);
        if (values.empty() && has(name)) reject(hdf5::describe(groups_.front()), "{} is not a number", name);
        return values;
    }

private:
    std::vector<hdf5::Handle> groups_;
};

}  // namespace isohalo::io
