#include "track/surroundings.hpp"

#include <algorithm>
#include <tuple>

#include "octree/hilbert.hpp"
#include "octree/reach.hpp"

namespace isohalo::BACKEND {
namespace {

/// About the edge of an NFW halo, in median radii of its members.
constexpr float kReachInMedians = 3;
/// The unbound particles may be this many ahead by chance, near the centre.
constexpr int kChanceLead = 10;

/// The softened potential of some particles, as if each were a shell about the centre.
class ShellPotential {
public:
    ShellPotential(std::span<const PhasePoint> members, Point centre, const Physics& physics)
        : softening_(physics.softening * physics.grid.scale),
          unit_(physics.gravity * physics.grid.scale / physics.scaleFactor) {
        std::vector<std::pair<float, double>> shells;
        for (const PhasePoint& member : members)
            shells.emplace_back(distanceSquared(centre, member.position), member.mass);
        std::sort(shells.begin(), shells.end());
        for (const auto& [radiusSquared, mass] : shells) {
            radiiSquared_.push_back(radiusSquared);
            massWithin_.push_back(massWithin_.back() + mass);
            depthWithin_.push_back(depthWithin_.back() + mass / softened(radiusSquared));
        }
    }

    [[nodiscard]] float medianRadiusSquared() const { return radiiSquared_[radiiSquared_.size() / 2]; }

    [[nodiscard]] double escapeSpeedSquared(float radiusSquared) const {
        const auto inner =
            std::upper_bound(radiiSquared_.begin(), radiiSquared_.end(), radiusSquared) - radiiSquared_.begin();
        return 2 * unit_ * (massWithin_[inner] / softened(radiusSquared) + depthWithin_.back() - depthWithin_[inner]);
    }

private:
    [[nodiscard]] double softened(float radiusSquared) const {
        return std::sqrt(radiusSquared + softening_ * softening_);
    }

    double softening_;
    double unit_;
    std::vector<float> radiiSquared_;
    std::vector<double> massWithin_{0};
    std::vector<double> depthWithin_{0};
};

struct Neighbour {
    float radiusSquared;
    Index member;
    double speedSquared;
};

std::vector<ShellPotential> potentialsOf(const Particles& particles, std::span<const Remnant> remnants,
                                         const Physics& physics) {
    std::vector<Index> all;
    for (const Remnant& remnant : remnants) all.insert(all.end(), remnant.members.begin(), remnant.members.end());
    const std::vector<PhasePoint> points = phasePointsOf(particles, upload(all), physics);
    std::vector<ShellPotential> potentials;
    std::span<const PhasePoint> rest = points;
    for (const Remnant& remnant : remnants) {
        potentials.emplace_back(rest.first(remnant.members.size()), remnant.core.centre, physics);
        rest = rest.subspan(remnant.members.size());
    }
    return potentials;
}

/// The members of the remnants' groups that lie in each sphere.
Enclosed membersInSpheres(const Particles& particles, const Segments& groups, std::span<const Remnant> remnants,
                          const std::vector<Sphere>& spheres) {
    std::vector<Index> searched;
    for (std::size_t r = 0; r < remnants.size(); ++r) {
        const Index group = remnants[r].group;
        if (r > 0 && remnants[r - 1].group == group) continue;
        for (Index i = groups.hostStart()[group]; i < groups.hostStart()[group + 1]; ++i) searched.push_back(i);
    }
    const Buffer<Index> members = upload(searched);
    Points points = gather(particles.points(), members);
    const Buffer<Index> order = sortAlongCurve(points);
    const Enclosed enclosed = pointsInSpheres(buildTree(points), points.count(), upload(spheres));
    return {enclosed.sphere, gather(members, gather(order, enclosed.point))};
}

std::vector<Index> takeOutwards(std::vector<Neighbour> neighbours, const Remnant& remnant,
                                const ShellPotential& potential) {
    std::sort(neighbours.begin(), neighbours.end(), [](const Neighbour& a, const Neighbour& b) {
        return std::tie(a.radiusSquared, a.member) < std::tie(b.radiusSquared, b.member);
    });
    std::vector<Index> taken;
    int lead = kChanceLead;
    for (const Neighbour& neighbour : neighbours) {
        if (std::binary_search(remnant.members.begin(), remnant.members.end(), neighbour.member)) {
            ++lead;
        } else if (neighbour.speedSquared < potential.escapeSpeedSquared(neighbour.radiusSquared)) {
            taken.push_back(neighbour.member);
        } else if (--lead < 0) {
            break;
        }
    }
    return taken;
}

}  // namespace

std::vector<PhasePoint> phasePointsOf(const Particles& particles, const Buffer<Index>& chosen, const Physics& physics) {
    return download(tabulate<PhasePoint>(
        chosen.size(),
        [at = chosen.data(), position = particles.points().view(), velocity = particles.get<field::Vel>().data(),
         mass = particles.get<field::Mass>().data(), common = physics.greatestMass] DEVICE(Index k) {
            const Velocity v = velocity[at[k]];
            return PhasePoint{position[at[k]], {v.x, v.y, v.z}, mass != nullptr ? mass[at[k]] : common};
        }));
}

std::vector<std::vector<Index>> boundSurroundings(const Particles& particles, const Segments& groups,
                                                  std::span<const Remnant> remnants, const Physics& physics) {
    if (remnants.empty()) return {};
    const std::vector<ShellPotential> potentials = potentialsOf(particles, remnants, physics);
    std::vector<Sphere> spheres;
    for (std::size_t r = 0; r < remnants.size(); ++r) {
        spheres.push_back(
            {remnants[r].core.centre, kReachInMedians * kReachInMedians * potentials[r].medianRadiusSquared()});
    }
    const Enclosed enclosed = membersInSpheres(particles, groups, remnants, spheres);
    const std::vector<Index> sphereOf = download(enclosed.sphere);
    const std::vector<Index> members = download(enclosed.point);
    const std::vector<PhasePoint> points = phasePointsOf(particles, enclosed.point, physics);

    std::vector<std::vector<Index>> taken;
    std::size_t k = 0;
    for (const Remnant& remnant : remnants) {
        const std::size_t r = taken.size();
        std::vector<Neighbour> neighbours;
        for (; k < members.size() && sphereOf[k] == r; ++k) {
            if (members[k] - groups.hostStart()[remnant.group] >= groups.size(remnant.group)) continue;
            neighbours.push_back({distanceSquared(remnant.core.centre, points[k].position), members[k],
                                  remnant.core.speedSquaredOf(points[k])});
        }
        taken.push_back(takeOutwards(std::move(neighbours), remnant, potentials[r]));
    }
    return taken;
}

}  // namespace isohalo::BACKEND
