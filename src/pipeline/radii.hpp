// The neighbour radii and the densities of the particles of the peak types, among the particles of all parts.
#pragma once

#include "isoden/density_rule.hpp"
#include "pipeline/job.hpp"

namespace isohalo::BACKEND {

/// The distances to the N_kern-th and the N_link-th neighbour.
class Radii {
public:
    /// Searches among a part's own particles. Those radii bound the true radii from above, and so tell which ghosts can
    /// matter.
    /// With `wanted`, only the particles that have a label there get a true radius; the others' may be 0.
    explicit Radii(Job& job, const Paged<Index>* wanted = nullptr);
    /// The balls about a page's primaries that hold their neighbours, and all else within `least` squared steps.
    [[nodiscard]] Reach reach(Index page, float least) const {
        return {job_.primaries[page].points(), radii_.back()[page].load(), least, counts_.back()};
    }
    /// Searches again, with the ghosts, where they may be nearer.
    void complete();

    [[nodiscard]] int kern() const { return kern_; }
    [[nodiscard]] Buffer<float> ofKern(Index page) const { return radii_[kern_ > link_ ? 1 : 0][page].load(); }
    [[nodiscard]] Buffer<float> ofLink(Index page) const { return radii_[link_ > kern_ ? 1 : 0][page].load(); }

private:
    void boundStrays();

    Job& job_;
    int kern_, link_;
    std::vector<int> counts_;  ///< kern_ and link_, ascending, or one where they are equal
    std::vector<Paged<float>> radii_;
};

DensityRule ruleFor(const Job& job, const Radii& radii, bool phase);
Paged<float> estimateDensities(Job& job, const Radii& radii, const DensityRule& rule);

/// --min-peak speaks of density in space, whichever kind the halo tree is built on.
struct PeakFloor {
    Paged<float> density;
    double least;  ///< in the unit of those
};
PeakFloor peakFloorOf(Job& job, const Radii& radii, const Paged<float>& densities);

}  // namespace isohalo::BACKEND
