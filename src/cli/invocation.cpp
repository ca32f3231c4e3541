#include "cli/invocation.hpp"

namespace isohalo::cli {

Invocation::Invocation(const std::vector<std::string>& arguments) {
    for (auto* make : {findCommand, fofCommand, streamCommand, trackCommand, exportCommand, matchCommand, infoCommand,
                       mockCommand, plotCommand, selftestCommand}) {
        Command& command = *commands_.emplace_back(make());
        OptionList& options = command.accepted = command.declare();
        options.section = "Options";
        options.add("--config FILE.toml", config_, "Options from a file; those typed here win");
        options.add("-q,--quiet", quiet_, "No progress, notices or summary");
        options.add("--json", json_, "Print the summary as one JSON object");
    }
    parsed_ = parseCommandLine(arguments, commands_);
}

Report Invocation::run(Ranks& ranks) {
    Session session(ranks, quiet_, json_);
    return std::get<Command*>(parsed_)->run(session);
}

std::string Invocation::print(const Report& report) const {
    if (json_) return report.json();
    return quiet_ ? "" : report.text();
}

}  // namespace isohalo::cli
