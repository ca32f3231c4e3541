#include "mock/model.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/math.hpp"
#include "io/units.hpp"
#include "isohalo/error.hpp"

namespace isohalo::mock {
namespace {

constexpr Cosmology kCosmology{.comoving = true, .omegaMatter = 0.308, .omegaLambda = 0.692, .hubbleParam = 0.678};
constexpr double kGramsPerMassUnit = 1.989e43;
constexpr double kGravity = io::kGravityInCgs * kGramsPerMassUnit / (io::kMpcInCm * io::kKmInCm * io::kKmInCm);
constexpr Units kUnits{io::kMpcInCm, kGramsPerMassUnit, io::kKmInCm, true, kGravity, 100};
constexpr int kStepsPerFrame = 256;

void require(bool holds, std::string_view subject, std::string_view rule) {
    if (!holds) throw InputError(fmt::format("mock: {} must {}", subject, rule));
}

bool isSize(double value) { return std::isfinite(value) && value >= 0; }

void validate(const MockObject& object, int index) {
    const auto field = [&](std::string_view name) { return fmt::format("the {} of object {}", name, index); };
    require(object.particles >= 1, field("particles"), "be 1 or more");
    require(object.parent >= -1 && object.parent < index, field("parent"), "be an earlier object");
    require(std::isfinite(norm(object.position)), field("position"), "be finite");
    require(std::isfinite(norm(object.velocity)), field("velocity"), "be finite");
    require(isSize(object.radius), field("radius"), "be finite, and 0 or more");
    require(isSize(object.dispersion), field("dispersion"), "be finite, and 0 or more");
    require(isSize(object.length), field("length"), "be finite, and 0 or more");
    require(object.concentration >= 1 && object.concentration <= 100, field("concentration"), "be 1 to 100");
    require(!object.mergeFrame || object.parent >= 0, field("merger"), "have a parent to merge with");
}

void validate(const MockScene& scene) {
    require(isSize(scene.box) && scene.box > 0, "the box", "be finite and above 0");
    require(scene.particles >= 1 && scene.particles <= std::uint64_t{1} << 62, "the particles", "be 1 to 2^62");
    require(scene.frames >= 1, "the frames", "be 1 or more");
    require(isSize(scene.frameStep) && scene.frameStep > 0, "the frame step", "be finite and above 0");
    require(isSize(scene.scaleFactor) && scene.scaleFactor > (scene.frames - 1) * scene.frameStep,
            "the scale factor of every frame", "be finite and above 0");
    require(isSize(scene.softening), "the softening", "be finite, and 0 or more");
    std::uint64_t left = scene.particles;
    for (std::size_t i = 0; i < scene.objects.size(); ++i) {
        validate(scene.objects[i], static_cast<int>(i));
        require(scene.objects[i].particles <= left, "the objects",
                fmt::format("not hold more than the scene's {} particles", scene.particles));
        left -= scene.objects[i].particles;
    }
}

double cosmicTime(double scaleFactor) {
    const double ratio = std::sqrt(kCosmology.omegaLambda / kCosmology.omegaMatter);
    const double sinh = ratio * scaleFactor * std::sqrt(scaleFactor);
    return 2 * math::log(sinh + std::sqrt(1 + sinh * sinh)) /
           (3 * kUnits.hubbleConstant * std::sqrt(kCosmology.omegaLambda));
}

Vector inCylinder(Random& random, const Vector& along, double radius, double length) {
    const Vector axis = norm(along) > 0 ? (1 / norm(along)) * along : Vector{1, 0, 0};
    const Vector across = cross(axis, random.direction());
    const double distance = radius * std::sqrt(random.uniform());
    return (distance / norm(across)) * across + (length * random.uniform(-0.5, 0.5)) * axis;
}

}  // namespace

double hubbleRate(double scaleFactor) {
    Cosmology cosmology = kCosmology;
    cosmology.scaleFactor = scaleFactor;
    return kUnits.hubbleConstant * cosmology.expansionRate();
}

double criticalDensity(double scaleFactor) {
    return 3 * math::pow(hubbleRate(scaleFactor), 2) / (8 * std::numbers::pi * kGravity);
}

Motion Body::draw(Random& random) const {
    if (profile != nullptr) {
        const Motion unit = profile->draw(random);
        return {radius * unit.position, speedUnit * unit.velocity};
    }
    const Vector velocity = dispersion * random.normalVector();
    if (object.kind == MockKind::stream) return {inCylinder(random, object.velocity, radius, length), velocity};
    const double distance = radius * math::cbrt(random.uniform());
    return {distance * random.direction(), velocity};
}

double Body::massWithin(double distance) const {
    return mass * (profile != nullptr ? profile->massWithin(distance / radius)
                                      : math::pow(std::min(distance / radius, 1.0), 3));
}

Model::Model(const MockScene& scene) : scene_(scene) {
    validate(scene);
    for (const MockObject& object : scene.objects) bodies_.push_back(body(object));
}

Body Model::body(const MockObject& object) {
    const double a = scaleFactor(middleFrame());
    Body body{.object = object, .mass = particleMass() * static_cast<double>(object.particles)};
    if (object.kind == MockKind::nfw || object.kind == MockKind::plummer) {
        const auto found =
            profiles_.try_emplace({object.kind, object.concentration}, object.kind, object.concentration);
        body.profile = &found.first->second;
    }
    const double innerMass = body.mass * (body.profile != nullptr ? body.profile->massWithin(1) : 1);
    const double radius200 = math::cbrt(3 * innerMass / (4 * std::numbers::pi * 200 * criticalDensity(a)));
    body.radius = object.radius > 0 ? a * object.radius : radius200;
    body.length = object.length > 0 ? a * object.length : 20 * body.radius;
    body.speedUnit = std::sqrt(kGravity * body.mass / body.radius);
    if (body.profile != nullptr) {
        body.dispersion = body.speedUnit * body.profile->dispersion();
    } else {
        const double usual = body.speedUnit * (object.kind == MockKind::clump ? 10 : 0.5);
        body.dispersion = object.dispersion > 0 ? object.dispersion : usual;
    }
    return body;
}

SnapshotInfo Model::info(int frame) const {
    SnapshotInfo info;
    info.path = info.format = "mock";
    info.number = frame;
    info.counts[1] = scene_.particles;
    info.typeMass[1] = particleMass();
    info.hasVelocities = true;
    info.boxSize = scene_.box;
    const double spacing = scene_.box / math::cbrt(static_cast<double>(scene_.particles));
    info.softening = scene_.softening > 0 ? scene_.softening : spacing / 30;
    info.cosmology = kCosmology;
    info.time = info.cosmology.scaleFactor = scaleFactor(frame);
    info.units = kUnits;
    info.meanDensity = MeanDensity::stated;
    return info;
}

double Model::scaleFactor(int frame) const {
    return scene_.scaleFactor - (scene_.frames - 1 - frame) * scene_.frameStep;
}

double Model::particleMass() const {
    return kCosmology.omegaMatter * criticalDensity(1) * math::pow(scene_.box, 3) /
           static_cast<double>(scene_.particles);
}

double Model::elapsed(int frame) const {
    return cosmicTime(scaleFactor(frame)) - cosmicTime(scaleFactor(middleFrame()));
}

// A test particle in the parent's fixed potential, by leapfrog in physical coordinates.
Motion Model::orbit(const Body& body, int frame) const {
    if (frame == middleFrame()) return {body.object.position, body.object.velocity};
    const Body& parent = bodies_[body.object.parent];
    const double start = scaleFactor(middleFrame());
    Vector position = start * body.object.position;
    Vector velocity = body.object.velocity + hubbleRate(start) * position;
    const int steps = kStepsPerFrame * std::abs(frame - middleFrame());
    const double step = elapsed(frame) / steps;
    for (int i = 0; i < steps; ++i) {
        position = position + (step / 2) * velocity;
        const double r = norm(position);
        if (r > 0) velocity = velocity - (step * kGravity * parent.massWithin(r) / (r * r * r)) * position;
        position = position + (step / 2) * velocity;
    }
    const double end = scaleFactor(frame);
    return {(1 / end) * position, velocity - hubbleRate(end) * position};
}

std::vector<Motion> Model::centres(int frame) const {
    const double drift = 2 * elapsed(frame) / (scaleFactor(frame) + scaleFactor(middleFrame()));
    std::vector<Motion> centres;
    for (const Body& body : bodies_) {
        const MockObject& object = body.object;
        if (object.parent < 0) {
            centres.push_back({object.position + drift * object.velocity, object.velocity});
            continue;
        }
        const Motion parent = centres[object.parent];
        const Motion relative = orbit(body, frame);
        centres.push_back({parent.position + relative.position, parent.velocity + relative.velocity});
    }
    return centres;
}

}  // namespace isohalo::mock
