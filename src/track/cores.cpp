#include "track/cores.hpp"

#include <algorithm>
#include <vector>

namespace isohalo {
namespace {

template <class Function>
double medianOver(std::span<const PhasePoint> members, Function valueOf) {
    std::vector<double> values;
    values.reserve(members.size());
    for (const PhasePoint& member : members) values.push_back(valueOf(member));
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

/// The coordinates lie on a circle. Cutting it at its widest gap keeps a core on the box's face in one piece.
u32 medianCoordinate(std::span<const PhasePoint> members, u32 Point::*axis) {
    std::vector<u32> values;
    values.reserve(members.size());
    for (const PhasePoint& member : members) values.push_back(member.position.*axis);
    std::sort(values.begin(), values.end());
    const std::size_t count = values.size();
    const auto gapBefore = [&](std::size_t i) { return values[i] - values[(i + count - 1) % count]; };
    std::size_t first = 0;
    for (std::size_t i = 1; i < count; ++i) {
        if (gapBefore(i) > gapBefore(first)) first = i;
    }
    return values[(first + count / 2) % count];
}

template <class Vector>
double speedSquaredBetween(const std::array<double, 3>& a, const Vector& b) {
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]);
}

}  // namespace

double Core::speedSquaredOf(const PhasePoint& point) const { return speedSquaredBetween(velocity, point.velocity); }

Core measureCore(std::span<const PhasePoint> members) {
    Core core{};
    core.centre = {medianCoordinate(members, &Point::x), medianCoordinate(members, &Point::y),
                   medianCoordinate(members, &Point::z)};
    for (int axis = 0; axis < 3; ++axis) {
        core.velocity[axis] = medianOver(members, [axis](const PhasePoint& member) { return member.velocity[axis]; });
    }
    core.radiusSquared =
        medianOver(members, [&](const PhasePoint& member) { return distanceSquared(core.centre, member.position); });
    core.speedSquared = medianOver(members, [&](const PhasePoint& member) { return core.speedSquaredOf(member); });
    return core;
}

bool haveMerged(const Core& one, const Core& other) {
    const double speedApart = speedSquaredBetween(one.velocity, other.velocity);
    const double inSpace = distanceSquared(one.centre, other.centre) / (one.radiusSquared + other.radiusSquared + 1);
    return inSpace + (speedApart > 0 ? speedApart / (one.speedSquared + other.speedSquared) : 0) < 1;
}

}  // namespace isohalo
