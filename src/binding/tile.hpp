#pragma once

#include "binding/bodies.hpp"

namespace isohalo::BACKEND {

/// How a cell's mass lies about its centre. Without the second moments, errors add up in a disc or a filament.
struct alignas(16) Quadrupole {
    float xx = 0, yy = 0, zz = 0, xy = 0, xz = 0, yz = 0;  ///< the coefficients of 3/2 sum of mass (x . direction)^2
    float isotropic = 0;                                   ///< -1/2 sum of mass x^2
    float reach = 0;                                       ///< no body is farther from the centre
};

/// Up to kLanes bodies of a set, one to a lane, that sum their potentials together and so share every load of a source.
class Tile {
public:
    /// Spare lanes repeat the last body. softening(i) is what body i takes with the sources, in squared steps.
    template <class Softening>
    DEVICE Tile(const Body* bodies, Chunk place, Softening softening)
        : bodies_(bodies), first_(place.first), end_(place.end), minusPotential_(0.0F) {
        lanes::onEach([&](auto lane) {
            const Index i = first_ + lane < end_ ? first_ + static_cast<Index>(lane) : end_ - 1;
            const Body own = bodies[i];
            softening2_[lane] = softening(i);
            x_[lane] = own.x;
            y_[lane] = own.y;
            z_[lane] = own.z;
        });
    }

    /// Adds sources that are not in the tile.
    DEVICE void addOthers(const Body* sources, Index first, Index end) {
        const Body* source = sources + first;
        ISOHALO_UNROLL_ON_GPU
        for (int left = static_cast<int>(end - first); left > 0; --left) {
            const Body body = *source++;
            lanes::onEach([&](auto lane) { add(lane, body.mass, squareTo(lane, body)); });
        }
    }

    /// Adds a run of the tile's own array, each body but to itself.
    DEVICE void addRun(Index first, Index end) {
        if (first < first_) addOthers(bodies_, first, end < first_ ? end : first_);
        for (Index j = first > first_ ? first : first_; j < end && j < end_; ++j) {
            const Body body = bodies_[j];
            const Index self = j - first_;
            lanes::onEach([&](auto lane) {
                add(lane, static_cast<Index>(lane) == self ? 0.0F : body.mass, squareTo(lane, body));
            });
        }
        if (end > end_) addOthers(bodies_, first > end_ ? first : end_, end);
    }

    /// As addRun(), for sources that may have a larger softening than a lane's.
    DEVICE void addMixedRun(Index first, Index end, const float* softening2) {
        for (Index j = first; j < end; ++j) {
            const Body body = bodies_[j];
            const float theirs = softening2[j];
            const Index self = j - first_;
            lanes::onEach([&](auto lane) {
                add(lane, static_cast<Index>(lane) == self ? 0.0F : body.mass,
                    softenedSquare(x_[lane], y_[lane], z_[lane], body, largerOf(softening2_[lane], theirs)));
            });
        }
    }

    /// Adds a cell if its softened square distance from every body is at least `limit`, and says whether it was.
    DEVICE bool addIfFar(const Body& source, const Quadrupole& moments, float limit) {
        PerLane<float> square;
        lanes::onEach([&](auto lane) { square[lane] = squareTo(lane, source); });
        if (lanes::anyUnder(square, limit)) return false;
        const Quadrupole s = moments;
        lanes::onEach([&](auto lane) {
            const float inverse = inverseRoot(square[lane]);
            const float x = (x_[lane] - source.x) * inverse;
            const float y = (y_[lane] - source.y) * inverse;
            const float z = (z_[lane] - source.z) * inverse;
            float quadrupole = fmaf(z, s.zz * z, s.isotropic);
            quadrupole = fmaf(y, fmaf(s.yy, y, s.yz * z), quadrupole);
            quadrupole = fmaf(x, fmaf(s.xx, x, fmaf(s.xy, y, s.xz * z)), quadrupole);
            minusPotential_[lane] =
                fmaf(fmaf(quadrupole, inverse * inverse, source.mass), inverse, minusPotential_[lane]);
        });
        return true;
    }

    /// Adds a run of the tile's own array as one point, less each body's own mass.
    DEVICE void addMonopole(const Body& monopole, Index first, Index end) {
        lanes::onEach([&](auto lane) {
            const Index own = first_ + static_cast<Index>(lane);
            add(lane, own >= first && own < end ? monopole.mass - bodies_[own].mass : monopole.mass,
                squareTo(lane, monopole));
        });
    }

    /// Calls f(i, sum) for each body.
    template <class Function>
    DEVICE void finish(Function f) const {
        lanes::onRange(first_, end_, [&](auto lane, auto i) { f(i, minusPotential_[lane]); });
    }

private:
    [[nodiscard]] DEVICE float squareTo(std::size_t lane, const Body& source) const {
        return softenedSquare(x_[lane], y_[lane], z_[lane], source, softening2_[lane]);
    }
    DEVICE void add(std::size_t lane, float mass, float square) {
        minusPotential_[lane] = fmaf(mass, inverseRoot(square), minusPotential_[lane]);
    }

    const Body* bodies_;
    Index first_, end_;
    PerLane<float> x_, y_, z_, softening2_, minusPotential_;
};

}  // namespace isohalo::BACKEND
