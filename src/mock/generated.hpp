#pragma once

#include "isohalo/mock.hpp"
#include "mock/vector.hpp"

namespace isohalo::mock {

struct Particle {
    Motion motion;
    std::uint64_t id = 0;
    double mass = 0;
};

/// Reading, shuffling and saving, for a mock that can compute any one of its particles.
class Generated : public Mock {
public:
    [[nodiscard]] const SnapshotInfo& info() const final { return info_; }
    [[nodiscard]] const Catalogue& truth() const final { return truth_; }
    void read(int type, std::uint64_t first, std::size_t count, const ParticleChunk& into) final;
    void save(const std::filesystem::path& path, bool overwrite) final;

protected:
    Generated(MockOrder order, std::uint64_t seed) : shuffled_(order == MockOrder::shuffled), seed_(seed) {}
    [[nodiscard]] virtual Particle particle(int type, std::uint64_t index) const = 0;

    SnapshotInfo info_;
    Catalogue truth_;

private:
    bool shuffled_;
    std::uint64_t seed_;
};

}  // namespace isohalo::mock
