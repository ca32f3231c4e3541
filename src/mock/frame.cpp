#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "core/math.hpp"
#include "isohalo/error.hpp"
#include "mock/generated.hpp"
#include "mock/model.hpp"

namespace isohalo {
namespace mock {
namespace {

constexpr std::size_t kEjected = 10;
constexpr double kBackgroundDispersion = 100;

/// Turns a particle in its orbital plane at its own angular speed. This mixes a halo and keeps every energy.
Motion turned(const Motion& motion, double time) {
    const Vector spin = cross(motion.position, motion.velocity);
    if (time == 0 || norm(spin) == 0) return motion;
    const Vector axis = (1 / norm(spin)) * spin;
    const double angle = time * norm(spin) / dot(motion.position, motion.position);
    const auto turn = [&](const Vector& v) { return math::cos(angle) * v + math::sin(angle) * cross(axis, v); };
    return {turn(motion.position), turn(motion.velocity)};
}

class Frame final : public Generated {
public:
    Frame(const MockScene& scene, int frame, MockOrder order)
        : Generated(order, scene.seed), model_(scene), frame_(frame) {
        if (frame < 0 || frame >= scene.frames) {
            throw InputError(fmt::format("mock: there is no frame {} among {}", frame, scene.frames));
        }
        info_ = model_.info(frame);
        truth_ = truthOf(model_, frame);
        centres_ = model_.centres(frame);
        elapsed_ = model_.elapsed(frame);
        hubbleRate_ = hubbleRate(info_.time);
        std::uint64_t first = 0;
        for (const Body& body : model_.bodies()) {
            if (body.object.ejectFrame && frame >= *body.object.ejectFrame) ejectMostBound(body, first);
            ends_.push_back(first += body.object.particles);
        }
    }

private:
    void ejectMostBound(const Body& body, std::uint64_t first) {
        if (body.profile == nullptr) return;
        std::set<std::pair<double, std::uint64_t>> lowest;
        for (std::uint64_t index = first; index < first + body.object.particles; ++index) {
            Random random(model_.scene().seed, index);
            const Motion unit = body.profile->draw(random);
            lowest.emplace(dot(unit.velocity, unit.velocity) / 2 - body.profile->depth(norm(unit.position)), index);
            if (lowest.size() > kEjected) lowest.erase(std::prev(lowest.end()));
        }
        for (const auto& [energy, index] : lowest) ejected_.insert(index);
    }

    /// The body that holds a particle in this frame, if any.
    [[nodiscard]] std::optional<std::size_t> holder(std::uint64_t index) const {
        auto row = static_cast<std::size_t>(std::ranges::upper_bound(ends_, index) - ends_.begin());
        if (row == ends_.size() || ejected_.contains(index)) return std::nullopt;
        const auto& objects = model_.scene().objects;
        while (frame_ >= objects[row].mergeFrame.value_or(frame_ + 1)) row = objects[row].parent;
        if (frame_ < objects[row].birthFrame) return std::nullopt;
        return row;
    }

    [[nodiscard]] Motion inBackground(Random& random) const {
        const Vector start = info_.boxSize * random.inUnitCube();
        const Vector velocity = kBackgroundDispersion * random.normalVector();
        return {start + (elapsed_ / info_.time) * velocity, velocity};
    }

    [[nodiscard]] Motion inBody(std::size_t row, Random& random) const {
        const Body& body = model_.bodies()[row];
        const Motion physical = turned(body.draw(random), body.profile != nullptr ? elapsed_ : 0);
        return {centres_[row].position + (1 / info_.time) * physical.position,
                centres_[row].velocity + physical.velocity - hubbleRate_ * physical.position};
    }

    [[nodiscard]] Particle particle(int type, std::uint64_t index) const override {
        Random random(model_.scene().seed, index);
        const auto row = holder(index);
        const Motion motion = row ? inBody(*row, random) : inBackground(random);
        return {{wrapped(motion.position, info_.sides()), motion.velocity}, index + 1, info_.typeMass[type]};
    }

    Model model_;
    int frame_;
    double elapsed_ = 0;
    double hubbleRate_ = 0;
    std::vector<Motion> centres_;
    std::vector<std::uint64_t> ends_;  ///< one past each body's last particle
    std::set<std::uint64_t> ejected_;
};

}  // namespace
}  // namespace mock

std::unique_ptr<Mock> mockFrame(const MockScene& scene, int frame, MockOrder order) {
    return std::make_unique<mock::Frame>(scene, frame, order);
}

}  // namespace isohalo
