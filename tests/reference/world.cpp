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
    return extent > 0 ? std::ldexp(1.0, 30 - std::ilogb(extent)) : 0x1p32;
}

std::int32_t difference(std::uint32_t from, std::uint32_t to) { return static_cast<std::int32_t>(to - from); }

float squared(const std::array<float, 3>& d) { return std::fma(d[2], d[2], std::fma(d[1], d[1], d[0] * d[0])); }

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
    ordered_ = primaries();
    cells_.push_back({0, static_cast<int>(ordered_.size())});
    if (settings.useTree && !ordered_.empty()) split(0);
}

void World::split(int cell) {
    constexpr int kLeafSize = 16;
    Cell box = cells_[cell];
    box.lowest = box.highest = grid_[ordered_[box.first]];
    int widest = 0;
    for (int axis = 0; axis < 3; ++axis) {
        for (int place = box.first; place < box.last; ++place) {
            box.lowest[axis] = std::min(box.lowest[axis], grid_[ordered_[place]][axis]);
            box.highest[axis] = std::max(box.highest[axis], grid_[ordered_[place]][axis]);
        }
        if (box.highest[axis] - box.lowest[axis] > box.highest[widest] - box.lowest[widest]) widest = axis;
    }
    if (box.last - box.first > kLeafSize) box.children = static_cast<int>(cells_.size());
    cells_[cell] = box;
    if (box.children == kNone) return;
    const int middle = (box.first + box.last) / 2;
    std::nth_element(ordered_.begin() + box.first, ordered_.begin() + middle, ordered_.begin() + box.last,
                     [&](int i, int j) { return grid_[i][widest] < grid_[j][widest]; });
    cells_.push_back({box.first, middle});
    cells_.push_back({middle, box.last});
    split(box.children);
    split(box.children + 1);
}

World World::withPeakTypes(const std::vector<int>& types) const {
    std::vector<Particle> all = particles;
    for (Particle& particle : all) particle.primary = std::ranges::count(types, particle.type) > 0;
    return {all, settings};
}

Members World::primaries() const {
    Members members;
    for (int i = 0; i < size(); ++i) {
        if (particles[i].primary) members.push_back(i);
    }
    return members;
}

float World::gap2(int i, int cell) const {
    const Cell& box = cells_[cell];
    std::array<float, 3> gap{};
    for (int axis = 0; axis < 3; ++axis) {
        const std::uint32_t x = grid_[i][axis];
        if (x >= box.lowest[axis] && x <= box.highest[axis]) continue;
        gap[axis] = static_cast<float>(std::min(box.lowest[axis] - x, x - box.highest[axis]));  // either way round
    }
    return squared(gap);
}

void World::search(int i, int cell, const float& radius2, const Visitor& visit) const {
    const Cell& box = cells_[cell];
    if (box.children != kNone) {
        const std::array gaps{gap2(i, box.children), gap2(i, box.children + 1)};
        const int nearer = gaps[1] < gaps[0] ? 1 : 0;
        for (const int side : {nearer, 1 - nearer}) {
            if (gaps[side] <= radius2) search(i, box.children + side, radius2, visit);
        }
        return;
    }
    for (int place = box.first; place < box.last; ++place) {
        const int j = ordered_[place];
        const auto along = [&](int axis) { return static_cast<float>(difference(grid_[i][axis], grid_[j][axis])); };
        if (j == i || along(0) * along(0) > radius2) continue;
        const float d2 = squared({along(0), along(1), along(2)});
        if (d2 <= radius2) visit(j, d2);
    }
}

void World::forEachNear(int i, const float& radius2, const Visitor& visit) const { search(i, 0, radius2, visit); }

float World::distance2(int i, int j) const {
    const auto along = [&](int axis) { return static_cast<float>(difference(grid_[i][axis], grid_[j][axis])); };
    return squared({along(0), along(1), along(2)});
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
