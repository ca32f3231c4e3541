#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "reference/reference.hpp"

namespace reference {
namespace {

struct Neighbour {
    float distance2;
    int index;
};

/// The other primaries as near as the k-th, nearest first. With ties they are more than k.
std::vector<Neighbour> nearest(const World& world, int i, std::size_t k) {
    std::vector<Neighbour> found;
    float radius2 = std::numeric_limits<float>::infinity();
    world.forEachNear(i, radius2, [&](int j, float d2) {
        found.insert(std::ranges::upper_bound(found, d2, {}, &Neighbour::distance2), {d2, j});
        if (found.size() >= k) radius2 = found[k - 1].distance2;
        while (found.back().distance2 > radius2) found.pop_back();
    });
    return found;
}

/// 1 for each neighbour inside the k-th distance. Those at that distance share the places left.
std::vector<double> placesOf(const std::vector<Neighbour>& neighbours, std::size_t k) {
    const float radius2 = neighbours[k - 1].distance2;
    const auto inside = std::ranges::count_if(neighbours, [&](auto& one) { return one.distance2 < radius2; });
    const auto tied = std::ranges::count(neighbours, radius2, &Neighbour::distance2);
    std::vector<double> places(inside, 1.0);
    places.resize(inside + tied, static_cast<double>(k - inside) / static_cast<double>(tied));
    return places;
}

double dispersionOf(const World& world, const std::vector<Neighbour>& neighbours, std::size_t k) {
    const std::vector<double> places = placesOf(neighbours, k);
    double variance = 0;
    for (int axis = 0; axis < 3; ++axis) {
        const auto velocity = [&](std::size_t n) { return world.particles[neighbours[n].index].velocity[axis]; };
        double mean = 0;
        for (std::size_t n = 0; n < places.size(); ++n) mean += places[n] * velocity(n) / static_cast<double>(k);
        for (std::size_t n = 0; n < places.size(); ++n) variance += places[n] * std::pow(velocity(n) - mean, 2);
    }
    return std::sqrt(variance / (3 * static_cast<double>(k)));
}

/// To the 24 bits of a float, whatever the exponent.
double roundedToSingle(double value) {
    int exponent = 0;
    const auto fraction = static_cast<float>(std::frexp(value, &exponent));
    return std::ldexp(static_cast<double>(fraction), exponent);
}

double densityOf(const World& world, const std::vector<Neighbour>& neighbours, std::size_t k) {
    const std::vector<double> places = placesOf(neighbours, k);
    double mass = 0;
    for (std::size_t n = 0; n < places.size(); ++n) mass += places[n] * world.particles[neighbours[n].index].mass;
    const double radius = std::sqrt(std::max<double>(neighbours[k - 1].distance2, 1)) * world.step();
    double density = mass / (4 * std::numbers::pi / 3 * std::pow(radius, 3));
    if (world.settings.phase) density /= std::pow(dispersionOf(world, neighbours, k), 3);
    return roundedToSingle(density);
}

}  // namespace

Neighbourhoods findNeighbourhoods(const World& world) {
    Neighbourhoods result{std::vector<double>(world.size()), std::vector<Members>(world.size())};
    const Members primaries = world.primaries();
    if (primaries.size() < 2) return result;
    const auto nKern = std::min<std::size_t>(world.settings.nKern, primaries.size() - 1);
    const auto nLink = std::min<std::size_t>(world.settings.nLink, primaries.size() - 1);
    for (const int i : primaries) {
        const std::vector<Neighbour> neighbours = nearest(world, i, std::max(nKern, nLink));
        result.density[i] = densityOf(world, neighbours, nKern);
        for (const Neighbour& neighbour : neighbours) {
            if (neighbour.distance2 <= neighbours[nLink - 1].distance2) result.links[i].push_back(neighbour.index);
        }
    }
    return result;
}

}  // namespace reference
