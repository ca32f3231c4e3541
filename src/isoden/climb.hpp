#pragma once

#include <functional>

#include "isoden/halo_tree.hpp"
#include "isoden/saddles.hpp"

namespace isohalo::BACKEND {

/// The halo tree cut into heavy paths, each of which follows the largest child. A path's nodes lie in a row, so a
/// particle finds its own by bisection, and it meets a logarithmic number of paths.
class HeavyPaths {
public:
    /// Takes a table from the host to the back end.
    using Uploader = std::function<Buffer<u32>(std::span<const u32>)>;

    /// The tables that it uploads are as short as can be, and kernels make the rest.
    HeavyPaths(
        const HaloTree& tree, bool idsRepeat,
        const Uploader& send = [](std::span<const u32> words) { return upload(words); });

    /// The halo of each particle: from its peak it climbs while the next overlap is at least as dense as itself.
    [[nodiscard]] Buffer<Index> climb(const Buffer<Index>& peaks, DensityKeys keys) const;

    struct PathNode {
        Index bottom, top;  ///< the ends of the node's path
        Index above;        ///< where that path joins another
        Index halo;
    };

private:
    Buffer<Index> start_;
    Buffer<PathNode> nodes_;
    Buffer<float> joinDensity_;
    Buffer<DensityKey> join_;  ///< with points only where IDs repeat
};

}  // namespace isohalo::BACKEND
