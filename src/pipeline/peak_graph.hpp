// IsoDen across all parts, from radii to the saddles that make the halo tree.
#pragma once

#include "isoden/peaks.hpp"
#include "isoden/saddles.hpp"
#include "pipeline/radii.hpp"

namespace isohalo::BACKEND {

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
