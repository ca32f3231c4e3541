#pragma once

#include <string>

#include "isohalo/error.hpp"

/// States an invariant in host code. A build with ISOHALO_CHECKS, such as the sanitized one, throws where it fails.
/// Other builds compile the condition but never evaluate it, so it may be costly, and may download an array.
#define ISOHALO_ASSERT(...)                                                                                       \
    do {                                                                                                          \
        if (ISOHALO_CHECKS && !(__VA_ARGS__))                                                                     \
            throw ::isohalo::Error(__FILE__ ":" + std::to_string(__LINE__) + ": broken invariant " #__VA_ARGS__); \
    } while (false)
