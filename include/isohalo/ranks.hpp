#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "isohalo/error.hpp"

namespace isohalo {

/// Thrown on the other ranks when one has failed. That one reports the cause.
class FailedElsewhere : public Error {
public:
    explicit FailedElsewhere(int code) : Error("another rank failed"), exitCode(code) {}
    int exitCode;
};

/// The processes that share a job. Calls that are not const are collective: every rank makes them, in one order.
/// Each of those first checks that all ranks are well, and throws FailedElsewhere if not.
class Ranks {
public:
    struct Message {
        int peer;
        std::span<std::byte> bytes;
    };

    virtual ~Ranks() = default;
    [[nodiscard]] virtual int rank() const = 0;
    [[nodiscard]] virtual int size() const = 0;
    /// This rank's number among those on its machine, and how many they are.
    [[nodiscard]] virtual int localRank() const = 0;
    [[nodiscard]] virtual int localSize() const = 0;

    /// Every rank's bytes, in rank order.
    virtual std::vector<std::vector<std::byte>> allGather(std::span<const std::byte> bytes) = 0;
    /// Moves host memory of any size. Messages between two ranks match in the order listed.
    virtual void exchange(std::span<const Message> sends, std::span<const Message> receives) = 0;
    /// In place of its next collective call, a rank that failed tells the others. True on the one rank that should
    /// report its error.
    virtual bool fail(int exitCode) = 0;
};

/// The ranks of mpirun or srun where one of them started this process, else this process alone.
std::unique_ptr<Ranks> joinRanks();

}  // namespace isohalo
