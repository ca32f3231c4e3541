// Some of a snapshot's particles, held on the host.
#pragma once

#include <array>

#include "backend/host_vector.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

struct KeptParticle {
    std::array<double, 3> position;
    std::array<float, 3> velocity;
    float ofType;  ///< the thermal energy of gas, or the birth that tells a star from a wind cell, where those are read
    double mass;
    u64 id;
    u64 inputIndex;  ///< in the whole snapshot
    Index box;
    int type;
};

class Sample final : public Snapshot {
public:
    /// `primaryTypes` has a bit for each type.
    Sample(SnapshotInfo whole, HostVector<KeptParticle> particles, unsigned primaryTypes, bool hasThermal);

    [[nodiscard]] const SnapshotInfo& info() const override { return info_; }
    void read(int type, u64 first, std::size_t count, const ParticleChunk& into) override;
    [[nodiscard]] bool allowsParallelReads() const override { return true; }
    /// The births, which are the only dataset kept.
    void readDataset(int type, const std::string& name, u64 first, std::span<float> into) override;
    /// The thermal energy is the only quantity kept.
    int openQuantity(int type, Quantity quantity) override;
    void readQuantity(int type, Quantity quantity, int band, u64 first, std::span<float> into) override;

    /// In the sample's own input order.
    [[nodiscard]] const HostVector<KeptParticle>& particles() const { return particles_; }
    [[nodiscard]] bool isPrimary(const KeptParticle& particle) const {
        return (primaryTypes_ >> particle.type & 1) != 0;
    }

private:
    SnapshotInfo info_;
    HostVector<KeptParticle> particles_;
    std::array<u64, kMaxTypes> firstOfType_{};
    unsigned primaryTypes_;
    bool hasThermal_;
};

}  // namespace isohalo
