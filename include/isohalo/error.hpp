#pragma once

#include <stdexcept>

namespace isohalo {

/// Any failure that the library reports.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A file or an option that cannot be used. The message names it and the cause.
class InputError : public Error {
public:
    using Error::Error;
};

/// The job does not fit in the host's or the device's memory.
class OutOfMemory : public Error {
public:
    using Error::Error;
};

}  // namespace isohalo
