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
    float birth;  ///< only where the snapshot has wind cells, to tell them from the stars
    double mass;
    u64 id;
    u64 inputIndex;  ///< in the whole snapshot
};

class Sample final : public Snapshot {
public:
    explicit Sample(SnapshotInfo whole);

    [[nodiscard]] const SnapshotInfo& info() const override { return info_; }
    void read(int type, u64 first, std::size_t count, const ParticleChunk& into) override;
    /// The births, which are the only dataset kept.
    void readDataset(int type, const std::string& name, u64 first, std::span<float> into) override;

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
    std::array<std::vector<KeptParticle>, kMaxTypes> byType_;
};

}  // namespace isohalo
