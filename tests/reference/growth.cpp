#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "reference/reference.hpp"

namespace reference {
namespace {

constexpr std::size_t kLeastHost = 128, kInnerNeighbours = 12;

Members outwards(const World& world, Members members, int centre) {
    std::ranges::sort(members, {}, [&](int i) { return std::pair(world.distance2(centre, i), world.particles[i].id); });
    return members;
}

/// A halo as it is before any growth. Lengths are comoving.
struct Clump {
    Clump(const World& space, const Members& members, int peak) : world(space), centre(peak) {
        if (members.empty()) return;
        const Members sorted = outwards(world, members, centre);
        double nearMass = 0;
        Vector momentum{};
        for (std::size_t k = 0; k < sorted.size(); ++k) {
            const double own = world.particles[sorted[k]].mass;
            mass += own;
            if (2 * k >= sorted.size()) continue;
            nearMass += own;
            for (int axis = 0; axis < 3; ++axis) momentum[axis] += own * velocityOf(sorted[k], axis);
        }
        for (int axis = 0; axis < 3; ++axis) velocity[axis] = momentum[axis] / nearMass;
        core = std::max(radiusOf(sorted[std::min<std::size_t>(6, sorted.size() - 1)]), world.step());
        edge = std::max(radiusOf(sorted.back()), world.step());
        firstVmax2 = vmax2(members);
    }

    [[nodiscard]] double radiusOf(int i) const {
        return std::sqrt(static_cast<double>(world.distance2(centre, i))) * world.step();
    }
    [[nodiscard]] double velocityOf(int i, int axis) const {
        const Settings& settings = world.settings;
        return world.particles[i].velocity[axis] +
               settings.hubbleRate * settings.scaleFactor * world.offset(centre, i)[axis];
    }
    [[nodiscard]] double speed2(int i) const {
        double sum = 0;
        for (int axis = 0; axis < 3; ++axis) sum += std::pow(velocityOf(i, axis) - velocity[axis], 2);
        return sum;
    }
    [[nodiscard]] double strength() const { return world.settings.gravity / world.settings.scaleFactor; }
    [[nodiscard]] double vmax2(const Members& members) const {
        double within = 0, greatest = 0;
        for (const int i : outwards(world, members, centre)) {
            within += world.particles[i].mass;
            greatest = std::max(greatest, strength() * within / std::max(radiusOf(i), core));
        }
        return greatest;
    }
    /// Minus the potential at particle i, with each member spread over a shell about the centre.
    [[nodiscard]] double depthAt(int i, const Members& members, double softening) const {
        double sum = 0;
        for (const int j : members)
            sum += world.particles[j].mass / std::hypot(std::max(radiusOf(i), radiusOf(j)), softening);
        return strength() * sum;
    }

    const World& world;
    int centre;
    Vector velocity{};
    double mass = 0, core = 0, edge = 0, firstVmax2 = 0;
};

Members restOf(const std::vector<Subhalo>& seeds) {
    Members rest = seeds.back().candidate;
    for (const Subhalo& seed : seeds)
        std::erase_if(rest, [&](int i) { return std::ranges::count(seed.members, i) > 0; });
    return rest;
}

/// The tree of the particles in `inner`, by their number density in phase space, within each group.
Tree growInnerTree(const World& world, std::vector<Members> inner) {
    std::vector<Particle> particles = world.particles;
    for (Particle& particle : particles) particle = {particle.position, particle.velocity, 1, particle.id, false};
    for (const Members& members : inner) {
        for (const int i : members) particles[i].primary = true;
    }
    Settings settings = world.settings;
    settings.nKern = settings.nLink = kInnerNeighbours;
    settings.phase = true;
    settings.boundNoiseTest = false;
    const World alone(particles, settings);
    const Neighbourhoods all = findNeighbourhoods(alone);
    const auto isSparse = [&](int i) {
        return all.links[i].size() < kInnerNeighbours ||
               alone.distance2(i, all.links[i].back()) > alone.reach2(settings.linkLength);
    };
    for (Members& members : inner) std::erase_if(members, isSparse);
    return growTree(alone, withinGroups(all, inner));
}

double leastSoftening(const World& world) {
    double least = HUGE_VAL;
    for (const Particle& one : world.particles)
        least = std::min(least, one.softening > 0 ? one.softening : world.settings.softening);
    return least;
}

/// The seeds' members after six steps. `seeds` run from the smallest up.
std::vector<Members> grow(const World& world, const Members& group, const std::vector<Subhalo>& seeds,
                          const Clump& central, int& taken) {
    std::vector<Clump> halos;
    std::map<int, std::size_t> owner;
    for (const int i : group) owner[i] = seeds.size();
    for (std::size_t s = 0; s < seeds.size(); ++s) {
        halos.emplace_back(world, seeds[s].members, seeds[s].peak);
        for (const int i : seeds[s].members) owner[i] = s;
    }
    const auto membersNow = [&] {
        std::vector<Members> members(seeds.size() + 1);
        for (const auto& [i, s] : owner) members[s].push_back(i);
        return members;
    };
    for (int step = 0; step < 6; ++step) {
        const std::vector<Members> before = membersNow();
        for (std::size_t s = 0; s < seeds.size(); ++s) {
            const Clump& own = halos[s];
            const Clump& parent = seeds[s].parent == kNone ? central : halos[seeds[s].parent];
            const double rate2 = parent.mass > 0 ? own.strength() * parent.mass / std::pow(parent.edge, 3) : 0;
            const double reach = std::max(rate2 > 0 ? 1.5 * std::sqrt(own.firstVmax2 / rate2) : 0, 1.001 * own.edge);
            const double softening = std::max({leastSoftening(world), world.step(), reach / 1024});
            const double vmax2 = own.vmax2(before[s]);
            const double parentVmax2 =
                seeds[s].parent == kNone ? central.firstVmax2 : parent.vmax2(before[seeds[s].parent]);
            for (const int i : group) {
                if (owner[i] <= s || own.radiusOf(i) > reach || own.speed2(i) >= 36 * own.firstVmax2) continue;
                const auto apart = [&](const Clump& halo) {
                    return std::pow(halo.radiusOf(i), 2) * rate2 + halo.speed2(i);
                };
                if (own.speed2(i) / 2 + world.particles[i].thermal >= own.depthAt(i, before[s], softening) ||
                    apart(own) * parentVmax2 >= apart(parent) * vmax2)
                    continue;
                owner[i] = s;
                ++taken;
            }
        }
    }
    return membersNow();
}

std::vector<Subhalo> smallestFirst(const World& world, const std::vector<Subhalo>& seeds) {
    std::vector<int> order(seeds.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(
        order, {}, [&](int s) { return std::pair(seeds[s].members.size(), world.particles[seeds[s].peak].id); });
    std::vector<Subhalo> sorted;
    for (const int s : order) {
        sorted.push_back(seeds[s]);
        if (seeds[s].parent != kNone)
            sorted.back().parent = static_cast<int>(std::ranges::find(order, seeds[s].parent) - order.begin());
    }
    return sorted;
}

}  // namespace

std::vector<std::vector<Members>> grownCandidates(const World& world, const std::vector<Members>& groups,
                                                  const Tree& tree, GrowthCounts& counts) {
    std::vector<std::vector<Subhalo>> seeds;
    std::vector<Members> inner;
    for (int g = 0; g < std::ssize(groups); ++g) {
        const int peak = seeds.emplace_back(findSeeds(world, g, groups[g], tree)).back().peak;
        const Members rest = restOf(seeds[g]);
        Members& half =
            inner.emplace_back(peak != kNone && rest.size() >= kLeastHost ? outwards(world, rest, peak) : Members());
        half.resize((half.size() + 1) / 2);
        std::erase_if(half, [&](int i) { return !world.particles[i].primary; });
    }
    const Tree innerTree = growInnerTree(world, inner);
    World withoutFloor = world;
    withoutFloor.settings.minPeakDensity = 0;

    std::vector<std::vector<Members>> all;
    for (int g = 0; g < std::ssize(groups); ++g) {
        std::vector<Subhalo>& own = seeds[g];
        const Subhalo whole = own.back();
        const Clump central(world, whole.peak != kNone ? restOf(own) : Members(), whole.peak);
        own.pop_back();
        const auto first = static_cast<int>(own.size());
        for (const Subhalo& seed : findSeeds(withoutFloor, g, inner[g], innerTree)) {
            if (seed.members.empty()) continue;
            own.push_back(seed);
            if (seed.parent != kNone) own.back().parent += first;
            ++counts.innerSeeds;
        }
        own = smallestFirst(world, own);

        const std::vector<Members> grown = grow(world, groups[g], own, central, counts.taken);
        std::vector<Members>& candidates = all.emplace_back(own.size());
        for (int s = 0; s < std::ssize(own); ++s) {
            for (int outer = s; outer != kNone; outer = own[outer].parent)
                candidates[outer].insert(candidates[outer].end(), grown[s].begin(), grown[s].end());
        }
        candidates.push_back(groups[g]);
        for (Members& candidate : candidates) std::ranges::sort(candidate);
        std::ranges::stable_sort(candidates, {}, &Members::size);
    }
    return all;
}

}  // namespace reference
