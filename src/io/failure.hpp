#pragma once

#include <fmt/core.h>

#include <string>
#include <utility>

#include "isohalo/error.hpp"

namespace isohalo::io {

/// Throws InputError as "place: cause".
template <class... Args>
[[noreturn]] void reject(const std::string& place, fmt::format_string<Args...> cause, Args&&... args) {
    throw InputError(place + ": " + fmt::format(cause, std::forward<Args>(args)...));
}

}  // namespace isohalo::io
