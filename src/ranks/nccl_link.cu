// NCCL waits for ever for a rank that never comes. So the ranks first meet through Ranks, which knows of failures,
// with all their earlier work done, and only then call it. ranks/deadline.hpp covers a failure within NCCL itself.
#include <algorithm>
#include <cmath>
#include <exception>
#include <string>
#include <thread>
#include <utility>

#include "backend/gpu_info.hpp"
#include "ranks/deadline.hpp"
#include "ranks/gather_texts.hpp"
#include "ranks/launcher.hpp"
#include "ranks/nccl_library.cuh"
#include "ranks/transport.hpp"

namespace isohalo::gpu {
namespace {

constexpr const char* kAdvice = "; NCCL_DEBUG=WARN tells more, and ISOHALO_EXCHANGE=mpi does without NCCL";
/// The ranks have just met, so an operation that takes so many deadlines is stuck.
constexpr int kDeadlinesForAnOperation = 30;

class NcclLink final : public DirectLink {
public:
    explicit NcclLink(Ranks& ranks) : ranks_(ranks) {
        ncclUniqueId id{};
        if (ranks.rank() == 0) require(nccl().GetUniqueId(&id), "ncclGetUniqueId");
        // As bytes, because nvcc 13.0 crashes on a vector of this unnamed struct.
        std::memcpy(&id, ranks.allGather(std::as_bytes(std::span(&id, 1))).front().data(), sizeof id);
        watch("ncclCommInitRank");
        ncclComm_t made = nullptr;
        require(nccl().CommInitRank(&made, ranks.size(), id, ranks.rank()), "ncclCommInitRank");
        communicator_ = made;
        watchdog::disarm();
    }
    NcclLink(const NcclLink&) = delete;
    NcclLink& operator=(const NcclLink&) = delete;
    ~NcclLink() override {
        if (communicator_ == nullptr) return;
        watch("closing");
        (std::uncaught_exceptions() > 0 ? nccl().CommAbort : nccl().CommDestroy)(communicator_);
        watchdog::disarm();
    }

    void exchange(std::span<const Ranks::Message> sends, std::span<const Ranks::Message> receives) override {
        meet();
        require(nccl().GroupStart(), "ncclGroupStart");
        for (const auto& [peer, bytes] : sends)
            require(nccl().Send(bytes.data(), bytes.size(), ncclUint8, peer, communicator_, stream()), "ncclSend");
        for (const auto& [peer, bytes] : receives)
            require(nccl().Recv(bytes.data(), bytes.size(), ncclUint8, peer, communicator_, stream()), "ncclRecv");
        require(nccl().GroupEnd(), "ncclGroupEnd");
        wait();
    }

    void sum(const Buffer<u32>& values) override { allReduce(values.data(), values.size(), ncclUint32); }
    void sum(const Buffer<u64>& values) override { allReduce(values.data(), values.size(), ncclUint64); }

private:
    void allReduce(void* values, std::size_t count, ncclDataType_t type) {
        meet();
        if (count > 0)
            require(nccl().AllReduce(values, values, count, type, ncclSum, communicator_, stream()), "ncclAllReduce");
        wait();
    }

    void meet() {
        synchronize();
        ranks_.exchange({}, {});
        watch("a transfer");
    }

    /// A broken connection shows only in NCCL's own status.
    void wait() {
        cudaError_t status = cudaSuccess;
        while ((status = cudaStreamQuery(stream())) == cudaErrorNotReady) {
            ncclResult_t failure = ncclSuccess;
            require(nccl().CommGetAsyncError(communicator_, &failure), "ncclCommGetAsyncError");
            require(failure, "a transfer");
            std::this_thread::yield();
        }
        if (status != cudaSuccess) abandon("a transfer", cudaGetErrorString(status), false);
        watchdog::disarm();
    }

    [[nodiscard]] std::string place(const char* step) const {
        return "on rank " + std::to_string(ranks_.rank()) + ", in " + step;
    }

    void watch(const char* step) const {
        const double seconds = kDeadlinesForAnOperation * deadline_;
        watchdog::arm(seconds, "NCCL has not answered for " + std::to_string(std::llround(seconds)) + " s " +
                                   place(step) + kAdvice);
    }

    void require(ncclResult_t status, const char* step) {
        if (status != ncclSuccess) abandon(step, nccl().GetErrorString(status), status == ncclRemoteError);
    }

    /// Aborts at once: while one of NCCL's kernels spins, the destructors above would wait for the GPU for ever.
    [[noreturn]] void abandon(const char* step, const char* error, bool lostPeer) {
        const std::string cause = "NCCL failed " + place(step) + ": " + error + kAdvice;
        watchdog::arm(patienceFactor(lostPeer) * deadline_, cause);
        if (communicator_ != nullptr) nccl().CommAbort(std::exchange(communicator_, nullptr));
        if (lostPeer) throw LostPeer(cause);
        throw Error(cause);
    }

    Ranks& ranks_;
    double deadline_ = deadlineSeconds();
    ncclComm_t communicator_ = nullptr;
};

}  // namespace

std::string whyNoNccl(Ranks& ranks) {
    // A launcher need not hand the variable to every rank.
    const bool asksForMpi = choiceIn("ISOHALO_EXCHANGE", {"auto", "mpi"}) == "mpi";
    if (std::string asked = firstText(ranks, asksForMpi ? "ISOHALO_EXCHANGE says so" : ""); !asked.empty())
        return asked;

    // NCCL tells GPUs apart by their buses, so it refuses two MIG slices of one card too.
    const GpuInfo own = describeGpu(currentGpu());
    const auto sharesCard = [&](const GpuInfo& other) { return other.sharesCardWith(own); };
    const bool isShared = std::ranges::count_if(gatherOne(ranks, own), sharesCard) > 1;
    if (std::string shared = firstText(ranks, isShared ? "some ranks share a card" : ""); !shared.empty())
        return shared;

    return firstText(ranks, nccl().whyMissing.empty() ? "" : "NCCL cannot be loaded: " + nccl().whyMissing);
}

std::unique_ptr<DirectLink> connectNccl(Ranks& ranks) {
    return whyNoNccl(ranks).empty() ? std::make_unique<NcclLink>(ranks) : nullptr;
}

std::string ncclVersion() {
    int code = 0;
    nccl().GetVersion(&code);
    return std::to_string(code / 10000) + "." + std::to_string(code / 100 % 100) + "." + std::to_string(code % 100);
}

}  // namespace isohalo::gpu
