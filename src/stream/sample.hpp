// Some of a snapshot's particles, held on the host.
#pragma once

#include <array>
#include <vector>

#include "core/portable.hpp"
#include "isohalo/ranks.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

struct KeptParticle {
    std::array<double, 3> position;
    std::array<float, 3> velocity;
    float ofType;  ///< the thermal energy of gas, or the birth that tells a star from a wind cell, where those are read
    double mass;
    u64 id;
    u64 inputIndex;  ///< in the whole snapshot
};

class Sample final : public Snapshot {
public:
    Sample(SnapshotInfo whole, bool hasThermal);

    [[nodiscard]] const SnapshotInfo& info() const override { return info_; }
    void read(int type, u64 first, std::size_t count, const ParticleChunk& into) override;
    /// The births, which are the only dataset kept.
    void readDataset(int type, const std::string& name, u64 first, std::span<float> into) override;
    /// The thermal energy is the only quantity kept.
    int openQuantity(int type, Quantity quantity) override;
    void readQuantity(int type, Quantity quantity, int band, u64 first, std::span<float> into) override;

    [[nodiscard]] const std::vector<KeptParticle>& ofType(int type) const { return byType_[type]; }
    void add(int type, const KeptParticle& particle);
    /// Drops the particles for which keeps(particle), called in order, is false.
    template <class Predicate>
    void filter(int type, Predicate keeps) {
        std::vector<KeptParticle>& all = byType_[type];
        std::size_t size = 0;
        for (const KeptParticle& particle : all) {
            if (keeps(particle)) all[size++] = particle;
        }
        all.resize(size);
        info_.counts[type] = size;
    }
    /// Collective. The first rank gets all ranks' particles, in rank order, and the others none.
    void moveToFirstRank(Ranks& ranks);

private:
    SnapshotInfo info_;
    bool hasThermal_;
    std::array<std::vector<KeptParticle>, kMaxTypes> byType_;
};

}  // namespace isohalo
