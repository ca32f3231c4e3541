#pragma once

#include <memory>
#include <string>
#include <vector>

#include "cli/option_list.hpp"
#include "cli/report.hpp"
#include "cli/session.hpp"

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
    /// Every command also gets --config, --quiet and --json.
    virtual void declare(OptionList& options) = 0;
    /// Runs on every rank; the first one's report is printed. Throws on failure.
    virtual Report run(Session& session) = 0;
};

using Commands = std::vector<std::unique_ptr<Command>>;

std::unique_ptr<Command> findCommand();
std::unique_ptr<Command> fofCommand();
std::unique_ptr<Command> streamCommand();
std::unique_ptr<Command> trackCommand();
std::unique_ptr<Command> infoCommand();
std::unique_ptr<Command> mockCommand();
std::unique_ptr<Command> plotCommand();

}  // namespace isohalo::cli
