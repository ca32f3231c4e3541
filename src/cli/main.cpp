#include <hdf5.h>

#include <csignal>
#include <cstdio>
#include <new>

#include "cli/command.hpp"
#include "cli/settings.hpp"

namespace isohalo::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kBadInput = 2;

Commands allCommands() {
    Commands commands;
    commands.push_back(findCommand());
    commands.push_back(fofCommand());
    commands.push_back(streamCommand());
    commands.push_back(trackCommand());
    commands.push_back(infoCommand());
    commands.push_back(mockCommand());
    commands.push_back(plotCommand());
    return commands;
}

struct Style {
    bool quiet = false;
    bool json = false;
};

Syntax syntaxOf(Command& command, Style& style) {
    const Command::Help help = command.help();
    Syntax syntax{help.name, help.purpose, help.examples, {}};
    OptionList& options = syntax.options;
    command.declare(options);
    options.section("Options");
    options.custom(
        "--config", "FILE.toml", [](const std::string&) {}, "Options from a file; those typed here win");
    options.flag("-q,--quiet", style.quiet, "No progress, notices or summary");
    options.flag("--json", style.json, "Print the summary as one JSON object");
    return syntax;
}

/// Returns the text for standard output.
std::string run(const std::vector<std::string>& arguments, Ranks& ranks) {
    const Commands commands = allCommands();
    Style style;
    std::vector<Syntax> syntaxes;
    for (const auto& command : commands) syntaxes.push_back(syntaxOf(*command, style));
    const Invocation invocation = parseCommandLine(arguments, syntaxes);
    if (!invocation.answer.empty()) return invocation.answer;
    applySettings(invocation, syntaxes);

    Session session(ranks, style.quiet);
    const Report report = commands[invocation.command]->run(session);
    if (style.json) return report.json();
    return style.quiet ? "" : report.text();
}

int fail(Ranks* ranks, int exitCode, const char* message) {
    if (ranks == nullptr || ranks->fail(exitCode)) std::fprintf(stderr, "isohalo: error: %s\n", message);
    return exitCode;
}

int runAndReport(const std::vector<std::string>& arguments) {
    std::unique_ptr<Ranks> ranks;
    std::string output;
    try {
        ranks = joinRanks();
        output = run(arguments, *ranks);
        ranks->allGather({});  // a rank that failed late tells the others here
    } catch (const FailedElsewhere& failure) {
        return failure.exitCode;
    } catch (const InputError& error) {
        return fail(ranks.get(), kBadInput, error.what());
    } catch (const std::bad_alloc&) {
        return fail(ranks.get(), kFailure, "out of memory; give a budget with --memory");
    } catch (const std::exception& error) {
        return fail(ranks.get(), kFailure, error.what());
    }
    if (ranks->rank() == 0 && (std::fputs(output.c_str(), stdout) < 0 || std::fflush(stdout) != 0)) {
        return fail(nullptr, kFailure, "cannot write to standard output");
    }
    return 0;
}

}  // namespace
}  // namespace isohalo::cli

int main(int argc, char** argv) {
    // A limit on file size then fails a write, as a full disk does, and does not kill.
    std::signal(SIGXFSZ, SIG_IGN);
    // HDF5's exit handler crashes on a file that it could not close.
    H5dont_atexit();
    return isohalo::cli::runAndReport({argv + 1, argv + argc});
}
