// The sequential half of IsoDen, on the host: how the peaks' halos merge, and which of them are genuine.
// Halos are numbered with the tentative ones: first one for each peak, from the densest down, and then one for each
// particle at which some overlap. A node of the halo tree is a chain of genuine halos.
#pragma once

#include <span>

#include "isoden/peaks.hpp"

namespace isohalo {

/// Says whether a tentative halo is genuine where it ends: at an overlap, or else at its least dense member.
struct NoiseRule {
    double contrast = 0;           ///< by which its peak must be denser than that; with 0, every halo passes
    std::span<const u8> passes{};  ///< by halo, in place of the contrast
};

/// A halo where it ends.
struct Ending {
    Index peak;    ///< the halo's highest peak
    Index saddle;  ///< kNone where it meets no other
    Index origin;  ///< the first halo of its node; kNone while it is tentative
    Index size;    ///< how many nodes it has: its own, and those under that
    Index start;   ///< the first of those, in postorder
    Index next;    ///< the first node that it belongs to after its end, or kNone

    [[nodiscard]] bool isGenuine() const { return origin != kNone; }
    /// The node of a genuine halo.
    [[nodiscard]] Index node() const { return start + size - 1; }
};

struct Mergers {
    HostVector<Ending> endings;    ///< of the last halo of each node, among others
    HostVector<Index> nodeOfPeak;  ///< the first node that a peak belongs to, or kNone
    Index nodeCount = 0;
};

/// Merges the peaks' halos at `saddles`, which run from the densest down. It uses the calling thread alone.
Mergers mergePeaks(PeaksView peaks, std::span<const Saddle> saddles, const NoiseRule& rule);

/// `condition ? yes : no` without a branch, for a serial pass in which one would often be mispredicted.
inline Index choose(bool condition, Index yes, Index no) { return no ^ ((yes ^ no) & (0 - Index{condition})); }

}  // namespace isohalo
