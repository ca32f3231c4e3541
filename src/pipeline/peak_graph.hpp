// IsoDen across all parts, from radii to the saddles that make the halo tree.
#pragma once

#include "isoden/density_rule.hpp"
#include "isoden/peaks.hpp"
#include "isoden/saddles.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// The distances to the N_kern-th and the N_link-th neighbour.
class Radii {
public:
    /// Searches among a part's own particles. Those radii bound the true radii from above, and so tell which ghosts can
    /// matter.
    explicit Radii(Job& job);
    [[nodiscard]] Buffer<float> greatest(Index page) const { return radii_.back()[page].load(); }
    /// Searches again, with the ghosts, where they may be nearer.
    void complete();

    [[nodiscard]] int kern() const { return kern_; }
    [[nodiscard]] Buffer<float> ofKern(Index page) const { return radii_[kern_ > link_ ? 1 : 0][page].load(); }
    [[nodiscard]] Buffer<float> ofLink(Index page) const { return radii_[link_ > kern_ ? 1 : 0][page].load(); }

private:
    Job& job_;
    int kern_, link_;
    std::vector<int> counts_;  ///< kern_ and link_, ascending, or one where they are equal
    std::vector<Paged<float>> radii_;
};

/// The density peaks, joined by their saddles. All ranks hold all of both.
struct PeakGraph {
    double densityUnit;
    Peaks peaks;
    HostVector<Saddle> saddles;  ///< from the densest down
    Paged<float> density;
    Paged<u64> id;
    Paged<Index> peakOf;
    Paged<Index> peakParticles;  ///< the particles that are peaks, and pass --min-peak
};

PeakGraph findPeakGraph(Job& job, const Radii& radii, const GhostedField<u64>& ids);

}  // namespace isohalo::BACKEND
