// The search for a group's overdensity radii, which asks for the mass in spheres and for the particles of thin shells.
//
// If a sphere holds the mass M, and no crossing lies inside it, then none lies inside the radius at which M alone is
// under the threshold. So the search steps out to that radius and counts again, and cannot pass the innermost crossing.
// The steps shrink as it nears, and once they add few particles, it lists the rest of the way. Most spheres hold so few
// that they are listed whole.
#pragma once

#include <array>

#include "properties/overdensity.hpp"

namespace isohalo {

/// What the searches of one job share.
struct SphereRule {
    Physics physics;
    bool massesDiffer;
    u64 mostInShell;   ///< the particles that one list may have
    u64 mostInSphere;  ///< the same for a list from the centre out, which is seldom worth as many
    Thresholds thresholds{physics};
};

class SphereSearch {
public:
    enum class Need : u8 { count, list, split, nothing };
    /// By overdensity, in shares of the greatest particle's.
    using Masses = std::array<double, kOverdensityCount>;

    SphereSearch() = default;
    /// The search writes to `masses`, and both that and the rule must outlive it.
    SphereSearch(const SphereRule& rule, Point centre, double groupMass, u64 members, Masses& masses);

    [[nodiscard]] Need need() const { return need_; }
    /// The sphere to count, or the shell to list.
    [[nodiscard]] Shell shell() const;
    /// Roughly how many particles lie within the shell's outer surface.
    [[nodiscard]] u64 expected() const;
    /// The particles inside a shell that is to be listed, and exactly how many it has.
    [[nodiscard]] const Tally& inside() const { return inner_.tally; }
    [[nodiscard]] u64 countInShell() const { return outer_.tally.count() - inner_.tally.count(); }

    void takeCount(const Tally& tally);
    /// `masses` is what Profile::massesInside() gives for the shell.
    void takeList(const double* masses);
    /// Takes out one of the overdensities, whose radii lie too far apart to share a shell, as a search of its own.
    SphereSearch splitOff();

private:
    /// The particles nearer than `end`.
    struct Edge {
        DistanceBits end = 0;
        Tally tally;
    };

    [[nodiscard]] bool isOpen(int k) const { return (open_ >> k & 1) != 0; }
    [[nodiscard]] double massOf(const Edge& edge) const { return edge.tally.mass(rule_->massesDiffer); }
    [[nodiscard]] bool isUnder(int k, double mass, DistanceBits radius) const;
    [[nodiscard]] DistanceBits safeEnd() const;
    void close(int k, double mass);
    void ask(u64 end);
    void passTo(const Edge& edge);
    void stepOut(u64 gained);
    void widenOrList(const Edge& edge);
    void narrow(const Edge& crowded);

    const SphereRule* rule_ = nullptr;
    Masses* masses_ = nullptr;
    Point centre_{};
    Edge inner_;                    ///< no open overdensity is crossed between its particles
    Edge outer_;                    ///< the farthest known that can be listed from inner_; else inner_ itself
    DistanceBits probe_ = 0;        ///< the end of the sphere to count
    DistanceBits crowded_ = kNone;  ///< the nearest end known to be too far for a list
    DistanceBits fifthBefore_ = 0;  ///< there is no crossing unless the fifth particle is nearer
    u64 members_ = 0;
    u64 allowance_ = 0;  ///< the particles that it may list now
    u8 open_ = 0;        ///< a bit for each overdensity that is still sought
    Need need_ = Need::nothing;
};

}  // namespace isohalo
