#include "insitu/together.hpp"

#include <fmt/core.h>

#include <new>

#include "ranks/deadline.hpp"
#include "ranks/gather.hpp"
#include "ranks/mpi_ranks.hpp"

namespace isohalo::insitu {
namespace {

// The kinds of failure, as Ranks::fail() carries them.
constexpr int kAnyFailure = 1, kBadInputFailure = 2, kMemoryFailure = 3;

/// Within a handler: the kind and the words of what was caught.
std::pair<int, std::string> describeCaught() {
    try {
        throw;
    } catch (const InputError& error) {
        return {kBadInputFailure, error.what()};
    } catch (const OutOfMemory& error) {
        return {kMemoryFailure, error.what()};
    } catch (const std::bad_alloc&) {
        return {kMemoryFailure, "out of memory; give a budget with --memory"};
    } catch (const LostPeer& error) {
        return {kLostPeerCode, error.what()};
    } catch (const std::exception& error) {
        return {kAnyFailure, error.what()};
    } catch (...) {
        return {kAnyFailure, "the calling program has thrown an exception"};
    }
}

}  // namespace

void runTogether(std::optional<int> communicator, const std::function<void(Ranks&)>& work) {
    if (!communicator) return work(singleRank());
    const std::unique_ptr<GuestRanks> ranks = joinCommunicator(*communicator);
    try {
        work(*ranks);
        ranks->exchange({}, {});  // a rank that has failed late tells the others here
    } catch (const FailedElsewhere& failure) {
        const auto [rank, cause] = ranks->shareCause("");
        const std::string message = fmt::format("on rank {}: {}", rank, cause);
        if (failure.exitCode == kBadInputFailure) throw InputError(message);
        if (failure.exitCode == kMemoryFailure) throw OutOfMemory(message);
        throw Error(message);
    } catch (...) {
        const auto [kind, cause] = describeCaught();
        ranks->fail(kind);
        ranks->shareCause(cause);
        throw;
    }
}

void prepareAlone(std::optional<int> communicator, const std::function<void()>& prepare) {
    try {
        prepare();
    } catch (...) {
        const std::exception_ptr failure = std::current_exception();
        runTogether(communicator, [&](Ranks& /*ranks*/) { std::rethrow_exception(failure); });
    }
}

}  // namespace isohalo::insitu
