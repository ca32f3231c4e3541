#include <hdf5.h>

#include <csignal>
#include <cstdio>
#include <new>

#include "cli/command_line.hpp"

namespace isohalo::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kBadInput = 2;

/// Returns the text for standard output.
std::string run(const std::vector<std::string>& arguments, Ranks& ranks) {
    bool quiet = false;
    bool json = false;
    std::filesystem::path config;
    Commands commands;
    for (auto* make : {findCommand, fofCommand, streamCommand, trackCommand, exportCommand, matchCommand, infoCommand,
                       mockCommand, plotCommand}) {
        Command& command = *commands.emplace_back(make());
        OptionList& options = command.accepted = command.declare();
        options.section = "Options";
        options.add("--config FILE.toml", config, "Options from a file; those typed here win");
        options.add("-q,--quiet", quiet, "No progress, notices or summary");
        options.add("--json", json, "Print the summary as one JSON object");
    }
    const auto parsed = parseCommandLine(arguments, commands);
    if (const auto* answer = std::get_if<std::string>(&parsed)) return *answer;

    Session session(ranks, quiet);
    const Report report = std::get<Command*>(parsed)->run(session);
    if (json) return report.json();
    return quiet ? "" : report.text();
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
