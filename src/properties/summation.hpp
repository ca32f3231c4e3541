// Measures the chosen properties of any sets of particles.
#pragma once

#include "backend/segments.hpp"
#include "particles/particles.hpp"
#include "properties/property_plan.hpp"

namespace isohalo::BACKEND {

/// The particles of a set that lie within `radius` steps of `centre`: none for a radius of 0, all for an infinite one.
struct Aperture {
    Point centre;
    double radius;

    /// A radius that is a particle's distance holds that particle.
    [[nodiscard]] HOST_DEVICE float squaredRadius() const {
        return radius > 0 ? static_cast<float>(radius * radius) : -1;
    }
};

/// distanceSquared(), without the part along `axis` unless that is -1.
HOST_DEVICE inline float projectedSquare(Point centre, Point point, int axis, Aspect aspect) {
    const Point inPlane{axis == 0 ? centre.x : point.x, axis == 1 ? centre.y : point.y, axis == 2 ? centre.z : point.z};
    return distanceSquared(centre, inPlane, aspect);
}

/// Sets of particles, each in an order that is the same in every run. A set may be empty.
struct MeasuredSets {
    const Particles& particles;  ///< with the fields that the sums read; without masses or types, `physics` gives them
    const Segments& sets;
    const Physics& physics;
    const float* minusPotential = nullptr;  ///< in the units of binding/bodies.hpp
};

/// Makes a region's sums, and puts their properties into the sets' rows, which lie one after another.
void measureRegion(const Region& region, const MeasuredSets& input, const HostVector<Aperture>& apertures,
                   std::span<double> rows);

}  // namespace isohalo::BACKEND
