#pragma once

#include <memory>
#include <string>
#include <vector>

#include "cli/report.hpp"
#include "cli/session.hpp"
#include "options/table.hpp"

namespace isohalo::cli {

/// One subcommand. Its members are the targets of its options.
class Command {
public:
    struct Help {
        std::string name;
        std::string purpose;
        std::string examples;  ///< a command a line
    };

    virtual ~Command() = default;
    [[nodiscard]] virtual Help help() const = 0;
    /// The command's rows of the table of options, and its own. Every command also gets --config, --quiet and --json.
    virtual OptionList declare() = 0;
    /// Runs on every rank; the first one's report is printed. Throws on failure.
    virtual Report run(Session& session) = 0;

    OptionList accepted;  ///< what declare() gives, and the three options of every command
};

std::unique_ptr<Command> findCommand();
std::unique_ptr<Command> fofCommand();
std::unique_ptr<Command> streamCommand();
std::unique_ptr<Command> trackCommand();
std::unique_ptr<Command> exportCommand();
std::unique_ptr<Command> matchCommand();
std::unique_ptr<Command> infoCommand();
std::unique_ptr<Command> mockCommand();
std::unique_ptr<Command> plotCommand();
std::unique_ptr<Command> selftestCommand();

}  // namespace isohalo::cli
