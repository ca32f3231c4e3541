// What the environment tells of the launcher, before MPI is started. Starting MPI without one is slow, and can fail.
#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

namespace isohalo {

struct Launch {
    std::string sign;       ///< the variable by which the launcher is known; empty for none
    int rank = 0;           ///< this process's, where the launcher tells
    int leastSize = 1;      ///< how many processes are known to have been started
    bool needsMpi = false;  ///< there are others, or only MPI can tell whether there are
};

/// Follows ISOHALO_LAUNCHER, and throws InputError at a value that makes no sense.
Launch detectLaunch();

/// The value of an environment variable, which must be one of `choices`; the first where it is unset or empty.
std::string_view choiceIn(const char* variable, std::initializer_list<std::string_view> choices);

}  // namespace isohalo
