#include <algorithm>
#include <cmath>
#include <utility>

#include "reference/reference.hpp"

namespace reference {
namespace {

Vector lowestCorner(const std::vector<Particle>& particles) {
    Vector corner{HUGE_VAL, HUGE_VAL, HUGE_VAL};
    for (const Particle& particle : particles) {
        for (int axis = 0; axis < 3; ++axis) corner[axis] = std::min(corner[axis], particle.position[axis]);
    }
    return corner;
}

/// The largest power of two that keeps every difference under 2^31.
double openScale(const std::vector<Particle>& particles, const Vector& corner) {
    double extent = 0;
    for (const Particle& particle : particles) {
        for (int axis = 0; axis < 3; ++axis) extent = std::max(extent, particle.position[axis] - corner[axis]);
    }
    return extent > 0 ? std::ldexp(1.0, 30 - std::ilogb(extent)) : 1;
}

std::int32_t difference(std::uint32_t from, std::uint32_t to) { return static_cast<std::int32_t>(to - from); }

}  // namespace

World::World(std::vector<Particle> all, const Settings& chosen) : particles(std::move(all)), settings(chosen) {
    const Vector corner = settings.box > 0 ? Vector{} : lowestCorner(particles);
    scale_ = settings.box > 0 ? 0x1p32 / settings.box : openScale(particles, corner);
    for (const Particle& particle : particles) {
        auto& point = grid_.emplace_back();
        for (int axis = 0; axis < 3; ++axis) {
            point[axis] = static_cast<std::uint32_t>(std::llrint((particle.position[axis] - corner[axis]) * scale_));
        }
    }
}

Members World::primaries() const {
    Members members;
    for (int i = 0; i < size(); ++i) {
        if (particles[i].primary) members.push_back(i);
    }
    return members;
}

float World::distance2(int i, int j, float ceiling) const {
    const auto dx = static_cast<float>(difference(grid_[i][0], grid_[j][0]));
    if (dx * dx > ceiling) return dx * dx;
    const auto dy = static_cast<float>(difference(grid_[i][1], grid_[j][1]));
    const auto dz = static_cast<float>(difference(grid_[i][2], grid_[j][2]));
    return std::fma(dz, dz, std::fma(dy, dy, dx * dx));
}

float World::reach2(double length) const {
    const auto steps = static_cast<float>(std::ceil(length * scale_));
    return steps * steps;
}

Vector World::offset(int from, int to) const {
    Vector result;
    for (int axis = 0; axis < 3; ++axis) result[axis] = difference(grid_[from][axis], grid_[to][axis]) / scale_;
    return result;
}

}  // namespace reference
