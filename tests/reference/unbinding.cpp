#include <algorithm>
#include <cmath>

#include "reference/reference.hpp"

namespace reference {
namespace {

struct Body {
    int index;
    std::uint64_t id;
    double mass;
    Vector position;  ///< comoving, from the first member
    Vector velocity;
    double thermal, softening;
    double potential = 0;
    double energy = 0;
};

/// The physical potential of `source` at `body`.
double potentialOf(const Body& source, const Body& body, const Settings& settings) {
    double d2 = std::pow(std::max(source.softening, body.softening), 2);
    for (int axis = 0; axis < 3; ++axis) d2 += std::pow(source.position[axis] - body.position[axis], 2);
    return -settings.gravity * source.mass / (settings.scaleFactor * std::sqrt(d2));
}

void updateEnergies(std::vector<Body>& bodies, const Settings& settings) {
    for (Body& body : bodies) body.energy = body.potential + body.thermal;
    for (int axis = 0; axis < 3; ++axis) {
        const auto physicalVelocity = [&](const Body& body) {
            return body.velocity[axis] + settings.hubbleRate * settings.scaleFactor * body.position[axis];
        };
        double mass = 0;
        double momentum = 0;
        for (const Body& body : bodies) {
            mass += body.mass;
            momentum += body.mass * physicalVelocity(body);
        }
        for (Body& body : bodies) body.energy += std::pow(physicalVelocity(body) - momentum / mass, 2) / 2;
    }
}

bool isMoreBound(const Body& a, const Body& b) { return a.energy != b.energy ? a.energy < b.energy : a.id < b.id; }

}  // namespace

Members unbind(const World& world, Members members) {
    std::vector<Body> bodies;
    for (const int i : members) {
        const Particle& particle = world.particles[i];
        bodies.push_back({i, particle.id, particle.mass, world.offset(members[0], i), particle.velocity,
                          particle.thermal, particle.softening > 0 ? particle.softening : world.settings.softening});
    }
    for (Body& body : bodies) {
        for (const Body& source : bodies) {
            if (&source != &body) body.potential += potentialOf(source, body, world.settings);
        }
    }
    while (!bodies.empty()) {
        updateEnergies(bodies, world.settings);
        const auto worst = std::ranges::max_element(bodies, isMoreBound);
        if (worst->energy <= 0) break;
        const Body leaving = *worst;
        bodies.erase(worst);
        for (Body& body : bodies) body.potential -= potentialOf(leaving, body, world.settings);
    }
    for (Body& body : bodies) body.energy -= body.thermal;
    std::ranges::sort(bodies, isMoreBound);
    members.clear();
    for (const Body& body : bodies) members.push_back(body.index);
    return members;
}

}  // namespace reference
