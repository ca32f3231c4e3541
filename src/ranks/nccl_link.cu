// NCCL waits for ever for a rank that never comes. So the ranks first meet through Ranks, which knows of failures,
// with all their earlier work done, and only then call it.
#include <algorithm>
#include <array>
#include <exception>
#include <string>
#include <thread>

#include "ranks/nccl_library.cuh"
#include "ranks/transport.hpp"

namespace isohalo::gpu {
namespace {

void checkNccl(ncclResult_t status) {
    if (status != ncclSuccess) throw Error(std::string("NCCL: ") + nccl().GetErrorString(status));
}

bool everyRankHasItsOwnGpu(Ranks& ranks) {
    int device = 0;
    cudaDeviceProp properties{};
    check(cudaGetDevice(&device));
    check(cudaGetDeviceProperties(&properties, device));
    auto identities = gatherOne(ranks, bitCast<std::array<u64, 2>>(properties.uuid));
    std::sort(identities.begin(), identities.end());
    return std::adjacent_find(identities.begin(), identities.end()) == identities.end();
}

bool everyRankHasNccl(Ranks& ranks) {
    const auto missing = gatherOne(ranks, nccl().whyMissing.size());
    return *std::max_element(missing.begin(), missing.end()) == 0;
}

class NcclLink final : public DirectLink {
public:
    explicit NcclLink(Ranks& ranks) : ranks_(ranks) {
        ncclUniqueId id{};
        if (ranks.rank() == 0) checkNccl(nccl().GetUniqueId(&id));
        // As bytes, because nvcc 13.0 crashes on a vector of this unnamed struct.
        std::memcpy(&id, ranks.allGather(std::as_bytes(std::span(&id, 1))).front().data(), sizeof id);
        checkNccl(nccl().CommInitRank(&communicator_, ranks.size(), id, ranks.rank()));
    }
    NcclLink(const NcclLink&) = delete;
    NcclLink& operator=(const NcclLink&) = delete;
    ~NcclLink() override {
        if (std::uncaught_exceptions() > 0) {
            nccl().CommAbort(communicator_);
        } else {
            nccl().CommDestroy(communicator_);
        }
    }

    void exchange(std::span<const Ranks::Message> sends, std::span<const Ranks::Message> receives) override {
        meet();
        checkNccl(nccl().GroupStart());
        for (const Ranks::Message& each : sends) {
            checkNccl(nccl().Send(each.bytes.data(), each.bytes.size(), ncclUint8, each.peer, communicator_, stream()));
        }
        for (const Ranks::Message& each : receives) {
            checkNccl(nccl().Recv(each.bytes.data(), each.bytes.size(), ncclUint8, each.peer, communicator_, stream()));
        }
        checkNccl(nccl().GroupEnd());
        wait();
    }

    void sum(const Buffer<u32>& values) override { allReduce(values.data(), values.size(), ncclUint32); }
    void sum(const Buffer<u64>& values) override { allReduce(values.data(), values.size(), ncclUint64); }

private:
    void allReduce(void* values, std::size_t count, ncclDataType_t type) {
        meet();
        if (count > 0) checkNccl(nccl().AllReduce(values, values, count, type, ncclSum, communicator_, stream()));
        wait();
    }

    void meet() {
        synchronize();
        ranks_.exchange({}, {});
    }

    /// A broken connection shows only in NCCL's own status.
    void wait() {
        cudaError_t status = cudaSuccess;
        while ((status = cudaStreamQuery(stream())) == cudaErrorNotReady) {
            ncclResult_t failure = ncclSuccess;
            checkNccl(nccl().CommGetAsyncError(communicator_, &failure));
            checkNccl(failure);
            std::this_thread::yield();
        }
        check(status);
    }

    Ranks& ranks_;
    ncclComm_t communicator_ = nullptr;
};

}  // namespace

std::unique_ptr<DirectLink> connectNccl(Ranks& ranks) {
    if (!everyRankHasItsOwnGpu(ranks) || !everyRankHasNccl(ranks)) return nullptr;
    return std::make_unique<NcclLink>(ranks);
}

}  // namespace isohalo::gpu
