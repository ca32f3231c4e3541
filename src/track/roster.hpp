// Who belongs to which subhalo in one frame, and the links between two frames that follow from it.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/portable.hpp"
#include "isohalo/catalogue.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo {

/// Subhalo s has ids[start[s], start[s + 1]), most bound first. No ID is in two subhalos.
struct Roster {
    std::vector<u64> ids;
    std::vector<std::size_t> start{0};
    std::vector<Index> parent;  ///< or kNone

    static Roster of(const Catalogue& catalogue);

    [[nodiscard]] Index count() const { return static_cast<Index>(parent.size()); }
    [[nodiscard]] std::size_t size(Index s) const { return start[s + 1] - start[s]; }
    [[nodiscard]] std::span<const u64> members(Index s) const { return std::span(ids).subspan(start[s], size(s)); }
    /// The most bound members, which stand for the subhalo: so many that a few can be flung out.
    [[nodiscard]] std::span<const u64> core(Index s) const {
        return members(s).first(std::min(size(s), std::clamp<std::size_t>(size(s) / 5, 32, 256)));
    }
    void add(std::span<const u64> members, Index parentSubhalo);
};

/// Collective: the first rank's roster.
Roster shareRoster(Ranks& ranks, Roster roster);

/// For each earlier subhalo, the later one that has most of its core, the more bound counting for more; or -1.
std::vector<i64> findDescendants(const Roster& earlier, const Roster& later);

/// A later subhalo takes the track of its largest progenitor, or else `trackCount`, which then grows.
std::vector<i64> continueTracks(const Roster& earlier, const std::vector<i64>& earlierTracks,
                                const std::vector<i64>& descendants, Index laterCount, i64& trackCount);

/// The later subhalos that have no progenitor, though most of their core is in the earlier frame's groups.
Roster unexplained(const Roster& later, const Roster& earlier, std::span<const u64> earlierGroupMembers);

/// All of `known`, less the members of `added`; and then those.
Roster withAdded(const Roster& known, const Roster& added);

}  // namespace isohalo
