// Summaries of a stream of keys that tell which of them are frequent.
#pragma once

#include <functional>
#include <memory>

#include "ranks/transport.hpp"
#include "stream/keys.hpp"
#include "stream/plan.hpp"

namespace isohalo::BACKEND {

using KeyVisitor = std::function<void(const Keys&)>;
/// Goes through this rank's keys from the start, in chunks of at most kChunkParticles.
using KeyPass = std::function<void(const KeyVisitor&)>;

/// All calls but bytes() are collective, and give every rank the same result.
class Sketch {
public:
    virtual ~Sketch() = default;
    /// Reads the stream, and returns the keys that seem heaviest with their estimates: heaviest first, ties by key.
    virtual Counts summarise(const KeyPass& pass) = 0;
    /// After summarise(), for any keys.
    [[nodiscard]] virtual Buffer<u64> estimate(const Keys& keys) const = 0;
    [[nodiscard]] virtual u64 bytes() const = 0;
};

std::unique_ptr<Sketch> countSketch(const StreamPlan& plan, Transport& transport);
std::unique_ptr<Sketch> pickAndDrop(const StreamPlan& plan, Transport& transport);

/// Collective. The count of every key that occurs, ascending, in memory that grows with their number.
Counts countEveryKey(const KeyPass& pass, const StreamPlan& plan, Ranks& ranks);

}  // namespace isohalo::BACKEND
