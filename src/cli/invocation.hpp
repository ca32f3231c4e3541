#pragma once

#include "cli/command_line.hpp"

namespace isohalo::cli {

/// One command line, parsed. That needs no ranks, so --help and --version work where MPI cannot start.
class Invocation {
public:
    /// Throws InputError at bad usage.
    explicit Invocation(const std::vector<std::string>& arguments);
    Invocation(const Invocation&) = delete;
    Invocation& operator=(const Invocation&) = delete;

    /// The text that answers --help or --version; null where there is a command to run.
    [[nodiscard]] const std::string* answer() const { return std::get_if<std::string>(&parsed_); }
    /// Collective.
    Report run(Ranks& ranks);
    /// What standard output gets of the report.
    [[nodiscard]] std::string print(const Report& report) const;

private:
    bool quiet_ = false;
    bool json_ = false;
    std::filesystem::path config_;
    Commands commands_;
    std::variant<Command*, std::string> parsed_;
};

}  // namespace isohalo::cli
