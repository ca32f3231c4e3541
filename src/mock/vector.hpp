#pragma once

#include <array>
#include <cmath>

namespace isohalo::mock {

using Vector = std::array<double, 3>;

inline Vector operator+(const Vector& a, const Vector& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Vector operator-(const Vector& a, const Vector& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Vector operator*(double s, const Vector& a) { return {s * a[0], s * a[1], s * a[2]}; }
inline double dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double norm(const Vector& a) { return std::sqrt(dot(a, a)); }
inline Vector cross(const Vector& a, const Vector& b) {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// The image of `position` in [0, box).
inline Vector wrapped(Vector position, const Vector& sides) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
        double& x = position[axis];
        x -= sides[axis] * std::floor(x / sides[axis]);
        if (x < 0 || x >= sides[axis]) x = 0;
    }
    return position;
}

struct Motion {
    Vector position{};
    Vector velocity{};
};

}  // namespace isohalo::mock
