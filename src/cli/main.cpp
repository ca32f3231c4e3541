#include <hdf5.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <new>

#include "cli/invocation.hpp"
#include "ranks/deadline.hpp"
#include "ranks/launcher.hpp"
#include "ranks/mpi_ranks.hpp"

namespace isohalo::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kBadInput = 2;

int fail(Ranks* ranks, int exitCode, const char* message) {
    if (ranks == nullptr || ranks->fail(exitCode)) std::fprintf(stderr, "isohalo: error: %s\n", message);
    return std::abs(exitCode);
}

[[noreturn]] void endStuckJob(const std::string& cause) {
    constexpr unsigned kSecondsToAbort = 10;
    alarm(kSecondsToAbort);  // its signal ends the process if MPI is stuck too
    fail(nullptr, kFailure, cause.c_str());
    abortMpiRanks(kFailure);
    std::_Exit(kFailure);
}

void printOut(const std::string& text) {
    if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
        throw Error("cannot write to standard output");
}

/// Bad usage is thrown once the ranks have joined, so that only one of them reports it.
void run(const std::vector<std::string>& arguments, std::unique_ptr<Ranks>& ranks) {
    std::optional<Invocation> invocation;
    try {
        invocation.emplace(arguments);
    } catch (const InputError&) {
        ranks = joinRanks();
        throw;
    }
    if (const std::string* answer = invocation->answer()) {
        if (detectLaunch().rank == 0) printOut(*answer);
        return;
    }
    ranks = joinRanks();
    if (ranks->size() > 1) watchdog::start(endStuckJob);
    const Report report = invocation->run(*ranks);
    ranks->allGather({});  // a rank that failed late tells the others here
    if (ranks->rank() == 0) printOut(invocation->print(report));
    if (!report.failure.empty()) throw Error(report.failure);
}

int runAndReport(const std::vector<std::string>& arguments) {
    std::unique_ptr<Ranks> ranks;
    try {
        run(arguments, ranks);
    } catch (const FailedElsewhere& failure) {
        return failure.exitCode;
    } catch (const InputError& error) {
        return fail(ranks.get(), kBadInput, error.what());
    } catch (const LostPeer& error) {
        return fail(ranks.get(), kLostPeerCode, error.what());
    } catch (const std::bad_alloc&) {
        return fail(ranks.get(), kFailure, "out of memory; give a budget with --memory");
    } catch (const std::exception& error) {
        return fail(ranks.get(), kFailure, error.what());
    }
    return 0;
}

}  // namespace
}  // namespace isohalo::cli

int main(int argc, char** argv) {
    // A limit on file size then fails a write, as a full disk does, and does not kill.
    std::signal(SIGXFSZ, SIG_IGN);
    // The command shares no file with another user of HDF5, so it need never try a lock. See io/hdf5_locks.hpp.
    setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);
    // HDF5's exit handler crashes on a file that it could not close.
    H5dont_atexit();
    return isohalo::cli::runAndReport({argv + 1, argv + argc});
}
