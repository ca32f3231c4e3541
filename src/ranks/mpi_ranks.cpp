#include "ranks/mpi_ranks.hpp"

#include <fmt/core.h>
#include <mpi.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <exception>
#include <limits>
#include <numeric>
#include <thread>
#include <tuple>

#include "ranks/deadline.hpp"
#include "ranks/gather.hpp"

namespace isohalo {
namespace {

/// Starts MPI unless the host program has, and ends it with the process, since MPI cannot start twice.
class MpiLifetime {
public:
    MpiLifetime() {
        int started = 0;
        MPI_Initialized(&started);
        owned_ = started == 0;
        int provided = 0;
        if (owned_) MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    }
    MpiLifetime(const MpiLifetime&) = delete;
    MpiLifetime& operator=(const MpiLifetime&) = delete;
    ~MpiLifetime() {
        if (!owned_ || ended()) return;
        if (abandonedWith != 0) abortMpiRanks(abandonedWith);
        MPI_Finalize();
    }

    /// The exit code of a failure that some rank never heard of. MPI_Finalize would wait for that rank.
    static inline int abandonedWith = 0;

    static bool ended() {
        int finalized = 0;
        MPI_Finalized(&finalized);
        return finalized != 0;
    }

private:
    bool owned_;
};

bool finished(std::span<MPI_Request> requests) {
    int done = 0;
    MPI_Testall(static_cast<int>(requests.size()), requests.data(), &done, MPI_STATUSES_IGNORE);
    return done != 0;
}

/// For ranks that may be far apart. MPI's own wait spins, and would take a core from the rank that is waited for.
/// False where `mostSeconds` pass first.
bool waitAsleep(MPI_Request& request, double mostSeconds) {
    using namespace std::chrono_literals;
    const auto start = std::chrono::steady_clock::now();
    while (!finished({&request, 1})) {
        const auto waited = std::chrono::steady_clock::now() - start;
        if (std::chrono::duration<double>(waited).count() > mostSeconds) return false;
        if (waited < 100us) {
            std::this_thread::yield();
        } else {
            std::this_thread::sleep_for(std::min<std::chrono::nanoseconds>(waited / 16, 1ms));
        }
    }
    return true;
}

/// For ranks that have just met: data moves only while both ends poll.
void waitAwake(std::span<MPI_Request> requests) {
    while (!finished(requests)) std::this_thread::yield();
}

/// The ranks agree on the least of their states. A failure is rank * kExitCodes + exit code, so the lowest rank's wins.
/// One that only lost a peer has kLostPeer added, and so yields to the peer's own.
using State = std::int64_t;
constexpr State kExitCodes = 256;
constexpr State kLostPeer = kExitCodes << 32;
constexpr State kWell = std::numeric_limits<State>::max();
constexpr State kLeaving = kWell - 1;

class MpiRanks final : public GuestRanks {
public:
    MpiRanks(MPI_Comm communicator, std::size_t pieceBytes, double deadline)
        : pieceBytes_(pieceBytes), deadlineSeconds_(deadline) {
        if (MPI_Comm_dup(communicator, &world_) != MPI_SUCCESS) throw Error("MPI cannot duplicate the communicator");
        MPI_Comm_set_errhandler(world_, MPI_ERRORS_ARE_FATAL);
        MPI_Comm_rank(world_, &rank_);
        MPI_Comm_size(world_, &size_);
        MPI_Comm machine = MPI_COMM_NULL;
        MPI_Comm_split_type(world_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
        MPI_Comm_rank(machine, &localRank_);
        MPI_Comm_size(machine, &localSize_);
        MPI_Comm_free(&machine);
    }
    MpiRanks(const MpiRanks&) = delete;
    MpiRanks& operator=(const MpiRanks&) = delete;

    /// Leaving is a collective too, so that a rank that fails after the last exchange still finds the others.
    ~MpiRanks() override {
        if (MpiLifetime::ended()) return;
        agree(kLeaving);
        if (MpiLifetime::abandonedWith == 0) MPI_Comm_free(&world_);
    }

    [[nodiscard]] int rank() const override { return rank_; }
    [[nodiscard]] int size() const override { return size_; }
    [[nodiscard]] int localRank() const override { return localRank_; }
    [[nodiscard]] int localSize() const override { return localSize_; }

    std::vector<std::vector<std::byte>> allGather(std::span<const std::byte> bytes) override {
        const std::vector<std::uint64_t> sizes = gatherSizes(bytes.size());
        std::vector<std::vector<std::byte>> all(sizes.begin(), sizes.end());
        if (std::accumulate(sizes.begin(), sizes.end(), std::uint64_t{0}) <= std::min(pieceBytes_, kShortBytes)) {
            gatherShort(bytes, all);
            return all;
        }
        std::vector<Message> sends;
        std::vector<Message> receives;
        for (int peer = 0; peer < size_; ++peer) {
            sends.push_back(message(peer, bytes.data(), bytes.size()));
            receives.push_back({peer, all[peer]});
        }
        exchange(sends, receives);
        return all;
    }

    void exchange(std::span<const Message> sends, std::span<const Message> receives) override {
        const std::vector<Message> outgoing = pieces(sends);
        const std::vector<Message> incoming = pieces(receives);
        std::vector<MPI_Request> requests(outgoing.size() + incoming.size());
        requireAllWell();
        MPI_Request* request = requests.data();
        for (const auto& [peer, bytes] : incoming) {
            MPI_Irecv(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, peer, 0, world_, request++);
        }
        for (const auto& [peer, bytes] : outgoing) {
            MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, peer, 0, world_, request++);
        }
        waitAwake(requests);
    }

    bool fail(int exitCode) override {
        if (state_ != kWell) return false;
        const State code = std::clamp<State>(exitCode, 1, kExitCodes - 1);
        const State mine = (exitCode == kLostPeerCode ? kLostPeer : 0) + rank_ * kExitCodes + code;
        watchdog::disarm();
        if (!agree(mine, patienceFactor(exitCode == kLostPeerCode) * deadlineSeconds_)) {
            state_ = mine;
            MpiLifetime::abandonedWith = static_cast<int>(code);
        }
        return state_ == mine;
    }

    std::pair<int, std::string> shareCause(std::string cause) override {
        const auto teller = static_cast<int>(state_ % kLostPeer / kExitCodes);
        auto length = static_cast<int>(cause.size());
        MPI_Bcast(&length, 1, MPI_INT, teller, world_);
        cause.resize(length);
        MPI_Bcast(cause.data(), length, MPI_CHAR, teller, world_);
        return {teller, cause};
    }

private:
    /// Up to here a gather is worth a second copy of its result to save the messages between all pairs.
    static constexpr std::size_t kShortBytes = std::size_t{1} << 20;

    /// Once the ranks know of a failure they never meet again. False where not all have come in `mostSeconds`.
    bool agree(State mine, double mostSeconds = std::numeric_limits<double>::infinity()) {
        if (state_ != kWell) return true;
        auto least = std::make_unique<State>(mine);
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Iallreduce(MPI_IN_PLACE, least.get(), 1, MPI_INT64_T, MPI_MIN, world_, &request);
        // NOLINTNEXTLINE(clang-analyzer-optin.mpi.MPI-Checker): it knows no wait but MPI_Wait
        if (!waitAsleep(request, mostSeconds)) {
            std::ignore = least.release();  // a reduction cannot be cancelled, and may still write there
            return false;
        }
        state_ = *least;
        return true;
    }

    void requireAllWell() {
        agree(kWell);
        if (state_ != kWell) throw FailedElsewhere(state_ == kLeaving ? 1 : static_cast<int>(state_ % kExitCodes));
    }

    std::vector<std::uint64_t> gatherSizes(std::uint64_t mine) {
        std::vector<std::uint64_t> sizes(size_);
        requireAllWell();
        std::vector<MPI_Request> request(1);
        MPI_Iallgather(&mine, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, world_, request.data());
        waitAwake(request);
        return sizes;
    }

    void gatherShort(std::span<const std::byte> mine, std::vector<std::vector<std::byte>>& all) {
        std::vector<int> counts;
        std::vector<int> starts{0};
        for (const auto& part : all) {
            counts.push_back(static_cast<int>(part.size()));
            starts.push_back(starts.back() + counts.back());
        }
        std::vector<std::byte> joined(starts.back());
        std::vector<MPI_Request> request(1);
        requireAllWell();
        MPI_Iallgatherv(mine.data(), counts[rank_], MPI_BYTE, joined.data(), counts.data(), starts.data(), MPI_BYTE,
                        world_, request.data());
        waitAwake(request);
        for (int peer = 0; peer < size_; ++peer) {
            std::copy_n(joined.begin() + starts[peer], counts[peer], all[peer].begin());
        }
    }

    /// An empty message has no pieces, so either end may leave it out.
    [[nodiscard]] std::vector<Message> pieces(std::span<const Message> messages) const {
        std::vector<Message> result;
        for (const auto& [peer, bytes] : messages) {
            for (std::size_t at = 0; at < bytes.size(); at += pieceBytes_) {
                result.push_back({peer, bytes.subspan(at, std::min(pieceBytes_, bytes.size() - at))});
            }
        }
        return result;
    }

    std::size_t pieceBytes_;
    double deadlineSeconds_;
    MPI_Comm world_ = MPI_COMM_NULL;
    int rank_ = 0;
    int size_ = 1;
    int localRank_ = 0;
    int localSize_ = 1;
    State state_ = kWell;
};

}  // namespace

std::unique_ptr<Ranks> joinMpiRanks(int launched, std::size_t pieceBytes) {
    static const MpiLifetime lifetime;
    auto ranks = std::make_unique<MpiRanks>(MPI_COMM_WORLD, pieceBytes, deadlineSeconds());
    // Else each process would do the whole job, and all would write one file.
    if (ranks->size() == 1 && launched > 1) {
        throw InputError(
            fmt::format("started on {} ranks, but MPI sees only one: use the mpirun of the MPI that isohalo was built "
                        "with, or srun --mpi=pmix; ISOHALO_LAUNCHER=none runs each process as a job of its own",
                        launched));
    }
    return ranks;
}

std::unique_ptr<GuestRanks> joinCommunicator(int communicator) {
    int started = 0;
    MPI_Initialized(&started);
    if (started == 0 || MpiLifetime::ended()) {
        throw InputError(fmt::format("a communicator is given, but the MPI that isohalo was built with, {}, {}",
                                     mpiVersion(), started == 0 ? "has not been started" : "has ended"));
    }
    MPI_Comm given = MPI_Comm_f2c(communicator);
    int joinsTwo = 0;
    // Open MPI has a null pointer for a handle that it does not know.
    if (given == MPI_COMM_NULL || given == MPI_Comm{} || MPI_Comm_test_inter(given, &joinsTwo) != MPI_SUCCESS ||
        joinsTwo != 0)
        throw InputError("the communicator is null, freed, or one between two groups");
    return std::make_unique<MpiRanks>(given, kMpiPieceBytes, std::numeric_limits<double>::infinity());
}

int rankIn(int communicator) {
    int rank = 0;
    MPI_Comm_rank(MPI_Comm_f2c(communicator), &rank);
    return rank;
}

void abortMpiRanks(int exitCode) { MPI_Abort(MPI_COMM_WORLD, exitCode); }

std::string mpiVersion() {
    std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
    int length = 0;
    MPI_Get_library_version(text.data(), &length);
    std::string version(text.data(), std::strcspn(text.data(), ",\n"));
    std::ranges::replace(version, '\t', ' ');
    return version;
}

}  // namespace isohalo
