// Seeded clouds of particles, in Mpc/h, km/s and 1e10 Msun/h.
#pragma once

#include <cmath>
#include <numbers>
#include <random>

#include "binding/stages.hpp"

namespace isohalo::test {

inline constexpr double kBox = 50;

/// At a = 0.5, so that a missing factor shows.
inline Physics cosmicPhysics() {
    Physics physics;
    physics.grid = Grid::periodic({kBox, kBox, kBox}, {});
    physics.gravity = 43.0187;
    physics.scaleFactor = 0.5;
    physics.hubbleRate = 177.6;
    physics.criticalDensity = 10.94;
    physics.omegaMatter = 0.781;
    physics.softening = 0.005;
    physics.greatestMass = 4;
    physics.hasVelocities = true;
    return physics;
}

enum class Law { uniform, cusp, plummer };

struct Cloud {
    Index count = 100;
    double heat = 0.4;  ///< the dispersion along one axis, in circular velocities at the edge
    Law law = Law::cusp;
    Triple centre{};  ///< by default the box's corner, so that the cloud wraps
    Triple velocity{300, -200, 100};
    Triple axes{1, 1, 1};
    double density = 2000;  ///< the mean, as mass per comoving volume
    Index node = kNone;
    bool hasPeak = false;
};

class SampleMaker {
public:
    explicit SampleMaker(unsigned seed, bool mixed = false) : random_(seed), mixed_(mixed) {
        sample.physics = cosmicPhysics();
    }

    [[nodiscard]] double radiusOf(const Cloud& cloud) const {
        return std::cbrt(massOf(cloud) / cloud.density / (4 * std::numbers::pi / 3));
    }

    void addParticle(const Triple& position, const Triple& velocity) {
        const Grid& grid = sample.physics.grid;
        sample.x.push_back(grid.coordinate(0, position[0]));
        sample.y.push_back(grid.coordinate(1, position[1]));
        sample.z.push_back(grid.coordinate(2, position[2]));
        sample.id.push_back(1000 + sample.id.size());
        sample.velocity.push_back(
            {static_cast<float>(velocity[0]), static_cast<float>(velocity[1]), static_cast<float>(velocity[2])});
        sample.node.push_back(kNone);
        sample.isPeak.push_back(0);
        if (!mixed_) return;
        sample.mass.push_back(sample.physics.greatestMass * uniform());
        sample.type.push_back(std::array<u8, 3>{0, 1, 4}[random_() % 3]);
    }

    void add(const Cloud& cloud) {
        const Physics& physics = sample.physics;
        const double edge = radiusOf(cloud);
        const double speed = cloud.heat * std::sqrt(physics.gravity * massOf(cloud) / (edge * physics.scaleFactor));
        for (Index i = 0; i < cloud.count; ++i) {
            Triple position{normal(), normal(), normal()};
            const double scale = edge * drawRadius(cloud.law) / std::hypot(position[0], position[1], position[2]);
            Triple velocity = cloud.velocity;
            for (int axis = 0; axis < 3; ++axis) {
                position[axis] = cloud.centre[axis] + position[axis] * scale * cloud.axes[axis];
                velocity[axis] += speed * normal();
            }
            addParticle(position, velocity);
            sample.node.back() = cloud.node;
            sample.isPeak.back() = cloud.hasPeak && i == 0 ? 1 : 0;
        }
    }

    void endGroup() { sample.groupStart.push_back(sample.count()); }
    void addGroup(const Cloud& cloud) {
        add(cloud);
        endGroup();
    }

    double uniform() { return std::uniform_real_distribution<>()(random_); }
    double normal() { return gauss_(random_); }

    Sample sample;

private:
    [[nodiscard]] double massOf(const Cloud& cloud) const {
        return cloud.count * sample.physics.greatestMass * (mixed_ ? 0.5 : 1);
    }

    double drawRadius(Law law) {
        const double share = uniform();
        if (law == Law::uniform) return std::cbrt(share);
        return law == Law::cusp ? share : 0.1 / std::sqrt(std::pow(0.99 * share, -2.0 / 3) - 1);
    }

    std::mt19937 random_;
    std::normal_distribution<> gauss_;
    bool mixed_;  ///< of masses and types
};

/// From one point to the nearest image of another, comoving.
inline Triple separation(const Sample& sample, Point from, Point to) {
    const double scale = sample.physics.grid.scale;
    return {offset(from.x, to.x, 1) / scale, offset(from.y, to.y, 1) / scale, offset(from.z, to.z, 1) / scale};
}

inline double lengthOf(const Triple& v) { return std::sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]); }

/// The physical potential of members [first, end) at one of them, by the direct sum.
inline double directPotential(const Sample& sample, const Index* first, const Index* end, Index at) {
    const Physics& physics = sample.physics;
    double sum = 0;
    for (; first != end; ++first) {
        const double distance = lengthOf(separation(sample, sample.point(at), sample.point(*first)));
        if (*first != at)
            sum += sample.massOf(*first) / std::sqrt(distance * distance + physics.softening * physics.softening);
    }
    return -physics.gravity * sum / physics.scaleFactor;
}

/// One group, whose postorder nodes are: 0 a host, 1 its subhalo, 2 that one's subhalo, 3 where 1 and 2 meet, 4 where
/// they meet the host, 5 a hot clump, 6 the root. The clouds are added in the order 0, 1, 2, 5.
inline void addFamily(SampleMaker& maker, Index hostCount, double subhaloHeat = 0.3) {
    maker.add({.count = hostCount, .heat = 0.3, .node = 0, .hasPeak = true});
    maker.add({.count = 200, .heat = subhaloHeat, .centre = {0.3, 0, 0}, .density = 1e6, .node = 1, .hasPeak = true});
    maker.add({.count = 40, .heat = 0.2, .centre = {0.34, 0, 0}, .density = 1e7, .node = 2, .hasPeak = true});
    maker.add({.count = 60, .heat = 50, .centre = {0, 0.3, 0}, .density = 1e6, .node = 5, .hasPeak = true});
    maker.endGroup();
    maker.sample.firstNode = {0, 1, 2, 0, 0, 5, 0};
    maker.sample.lastNode = {6, 3, 2, 0, 0, 5, 0};
}

/// Groups that between them take every path of the stages.
inline Sample variedSample(bool mixed) {
    SampleMaker maker(11, mixed);
    addFamily(maker, 1300);
    maker.addGroup({.count = 1500, .heat = 1.1});
    maker.addGroup({.count = 1100, .heat = 30});
    for (const Index count : {1, 19, 33, 257}) maker.addGroup({.count = count, .heat = 0.6});
    addFamily(maker, 300);
    return maker.sample;
}

}  // namespace isohalo::test
