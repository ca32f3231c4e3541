// Moves the back end's memory between ranks.
#pragma once

#include <memory>
#include <span>

#include "backend/backend.hpp"
#include "ranks/gather.hpp"

namespace isohalo::BACKEND {

/// A way between GPUs that passes by the hosts.
class DirectLink {
public:
    virtual ~DirectLink() = default;
    /// No message is empty or to the rank itself.
    virtual void exchange(std::span<const Ranks::Message> sends, std::span<const Ranks::Message> receives) = 0;
    virtual void sum(const Buffer<u32>& values) = 0;
    virtual void sum(const Buffer<u64>& values) = 0;
};

// Only a build with NCCL has these three. The first two are collective.
/// Why the ranks' current GPUs do not exchange through NCCL; empty where they do.
std::string whyNoNccl(Ranks& ranks);
/// Null where there is such a reason.
std::unique_ptr<DirectLink> connectNccl(Ranks& ranks);
std::string ncclVersion();

/// A whole buffer to send to or receive from `peer`. The buffer must outlive the exchange.
template <class T>
Ranks::Message message(int peer, const Buffer<T>& values) {
    return isohalo::message(peer, values.data(), values.size());
}
using isohalo::message;

/// NCCL between GPUs; MPI for the CPU, and where whyNoNccl() gives a reason. Make it after
/// activate(). NCCL is slow to connect, so make it once for a job, or within a SearchSeries. Its constructor and all
/// calls that are not const are collective, and throw FailedElsewhere where another rank has failed.
class Transport {
public:
    explicit Transport(Ranks& ranks);

    /// As Ranks::exchange, but the bytes are in the back end's memory. They may be reused on return.
    void exchange(std::span<const Ranks::Message> sends, std::span<const Ranks::Message> receives);
    /// In place, element by element, modulo the type's range: so signed counts add up too.
    template <class T>
    void sum(const Buffer<T>& values);

    /// Uploads a table that is the same on all ranks. Linked GPUs each take a share from their host, and the rest from
    /// each other, which is the faster way.
    Buffer<u32> uploadTogether(std::span<const u32> words);

    [[nodiscard]] Ranks& ranks() const { return ranks_; }
    /// The bytes that this rank has sent to others.
    [[nodiscard]] u64 bytesSent() const { return bytesSent_; }

private:
    Ranks& ranks_;
    std::shared_ptr<DirectLink> link_;
    u64 bytesSent_ = 0;
};

}  // namespace isohalo::BACKEND
