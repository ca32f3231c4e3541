#pragma once

#include <map>
#include <utility>
#include <vector>

#include "isohalo/mock.hpp"
#include "mock/profile.hpp"

namespace isohalo::mock {

/// An object with its sizes settled. They are physical, and stay the same in every frame.
struct Body {
    MockObject object;
    const Profile* profile = nullptr;  ///< null for a clump or a stream
    double mass = 0;
    double radius = 0;
    double length = 0;
    double speedUnit = 0;  ///< sqrt(G mass / radius)
    double dispersion = 0;

    /// One particle relative to the centre, physical.
    [[nodiscard]] Motion draw(Random& random) const;
    [[nodiscard]] double massWithin(double distance) const;
};

/// The physics of a scene: its background, its bodies and their paths.
class Model {
public:
    explicit Model(const MockScene& scene);
    Model(const Model&) = delete;
    Model& operator=(const Model&) = delete;

    [[nodiscard]] const MockScene& scene() const { return scene_; }
    [[nodiscard]] const std::vector<Body>& bodies() const { return bodies_; }
    [[nodiscard]] Body body(const MockObject& object);
    [[nodiscard]] SnapshotInfo info(int frame) const;
    [[nodiscard]] int middleFrame() const { return scene_.frames / 2; }
    [[nodiscard]] double scaleFactor(int frame) const;
    [[nodiscard]] double particleMass() const;
    /// The time since the middle frame, in Mpc/h per km/s.
    [[nodiscard]] double elapsed(int frame) const;
    /// Each body's comoving centre, not wrapped, and its peculiar velocity.
    [[nodiscard]] std::vector<Motion> centres(int frame) const;

private:
    [[nodiscard]] Motion orbit(const Body& body, int frame) const;

    MockScene scene_;
    std::map<std::pair<MockKind, double>, Profile> profiles_;
    std::vector<Body> bodies_;
};

double hubbleRate(double scaleFactor);
double criticalDensity(double scaleFactor);

/// The columns "Truth/..." of one frame.
Catalogue truthOf(const Model& model, int frame);

}  // namespace isohalo::mock
