// Reading a snapshot from end to end, chunk by chunk.
#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "backend/backend.hpp"
#include "isohalo/snapshot.hpp"
#include "particles/fields.hpp"
#include "ranks/gather.hpp"
#include "stream/plan.hpp"

namespace isohalo::BACKEND {

/// The CPU works on host memory in place. A GPU gets a copy, which travels while the host goes on.
template <class T>
Buffer<T> shareOrUpload(std::span<T> values) {
    return kOnGpu ? upload(std::span<const T>(values)) : Buffer<T>({}, values.data(), values.size());
}

/// Host memory to read a chunk into.
template <class T>
class Staging {
public:
    explicit Staging(std::size_t size) : values_(size) {}
    [[nodiscard]] std::span<T> host() { return values_; }
    /// Good until host() is written again.
    [[nodiscard]] Buffer<T> send(std::size_t size) { return shareOrUpload(host().first(size)); }

private:
    std::vector<T> values_;
};

/// Particles [first, first + count) of one type.
struct PositionChunk {
    int type;
    u64 first;
    std::size_t count;
    u64 inputIndex;  ///< of the first, among all types
    std::span<const double> positionsOnHost;
    Buffer<double> positions;
};

std::vector<int> everyType();

class InputPasses {
public:
    InputPasses(Snapshot& snapshot, const RunOptions& run) : snapshot_(snapshot), run_(run) {}

    /// Visits this rank's share of each type, in order.
    void run(std::string_view stage, const std::vector<int>& types,
             const std::function<void(const PositionChunk&)>& visit);
    /// More columns of a chunk, from its particle `offset` on.
    void read(const PositionChunk& chunk, std::size_t offset, std::size_t count, const ParticleChunk& into);

    /// Lets the observer stop the job between passes.
    void poll() const { report(0); }

    /// Collective. From now on, kept gas has its thermal energy, where the snapshot has that.
    void openThermal() { readsThermal_ = field::Thermal::open(snapshot_); }

    [[nodiscard]] bool readsThermal() const { return readsThermal_; }
    [[nodiscard]] Snapshot& snapshot() const { return snapshot_; }
    [[nodiscard]] const SnapshotInfo& info() const { return snapshot_.info(); }
    [[nodiscard]] u64 made() const { return made_; }
    [[nodiscard]] double readingSeconds() const { return readingSeconds_; }

private:
    void readPositions(const PositionChunk& chunk, std::span<double> into);
    void report(double shareOfPass) const;

    Snapshot& snapshot_;
    RunOptions run_;
    std::string_view stage_;
    bool readsThermal_ = false;
    u64 made_ = 0;
    double readingSeconds_ = 0;
};

}  // namespace isohalo::BACKEND
