#include <fmt/core.h>

#include <algorithm>

#include "core/math.hpp"
#include "isohalo/error.hpp"
#include "mock/model.hpp"

namespace isohalo {
namespace mock {
namespace {

/// Adds objects to a scene, in terms of those that it has.
class Builder {
public:
    explicit Builder(const MockScene& empty) : random(empty.seed, ~std::uint64_t{0}), model_(empty) {}

    int add(const MockObject& object) {
        objects.push_back(object);
        return static_cast<int>(objects.size()) - 1;
    }
    [[nodiscard]] const MockScene& scene() const { return model_.scene(); }
    [[nodiscard]] int middleFrame() const { return model_.middleFrame(); }
    [[nodiscard]] Vector at(const Vector& inBoxSides) const { return scene().box * inBoxSides; }
    [[nodiscard]] MockObject halo(double share) const {
        MockObject object;
        object.particles = std::max<std::uint64_t>(1, std::llround(share * static_cast<double>(scene().particles)));
        return object;
    }
    Body body(int row) { return model_.body(objects[row]); }
    double radius(int row) { return body(row).radius / model_.scaleFactor(middleFrame()); }

    /// Adds `object` to a parent, with an offset in the parent's radii and a velocity in its speed unit.
    int place(MockObject object, int parent, const Vector& offset, const Vector& velocity) {
        object.parent = parent;
        object.position = radius(parent) * offset;
        object.velocity = body(parent).speedUnit * velocity;
        return add(object);
    }

    /// Well separated places, about one for each `particlesEach`.
    std::vector<Vector> sites(double particlesEach) {
        const auto side = std::max(1L, std::lround(math::cbrt(static_cast<double>(scene().particles) / particlesEach)));
        std::vector<Vector> places;
        for (long i = 0; i < side * side * side; ++i) {
            const std::array cell{i / (side * side), i / side % side, i % side};
            Vector place = 0.4 * random.inUnitCube();
            for (std::size_t axis = 0; axis < 3; ++axis) place[axis] += static_cast<double>(cell[axis]);
            places.push_back(at((1 / static_cast<double>(side)) * place));
        }
        return places;
    }

    Random random;
    std::vector<MockObject> objects;

private:
    Model model_;
};

int addHalo(Builder& builder, double share, const Vector& inBoxSides, MockKind kind = MockKind::nfw) {
    MockObject halo = builder.halo(share);
    halo.kind = kind;
    halo.position = builder.at(inBoxSides);
    return builder.add(halo);
}

/// Halos of 100 to 10,000 particles, with as much mass in each decade; the larger have a subhalo.
void addField(Builder& builder) {
    Random& random = builder.random;
    std::uint64_t left = builder.scene().particles;
    for (const Vector& site : builder.sites(1024)) {
        MockObject halo;
        halo.particles = std::llround(1 / random.uniform(1e-4, 1e-2));
        if (2 * halo.particles > left) continue;
        halo.position = site;
        halo.velocity = 200 * random.normalVector();
        halo.concentration = halo.particles < 1000 ? 8 : 6;
        const int host = builder.add(halo);
        left -= halo.particles;
        if (halo.particles < 1000) continue;
        MockObject subhalo;
        subhalo.particles = halo.particles / 12;
        const Vector outward = random.direction();
        builder.place(subhalo, host, 0.7 * outward, cross(outward, random.direction()));
        left -= subhalo.particles;
    }
}

void addSubhalos(Builder& builder) {
    const int host = addHalo(builder, 0.75, {0.5, 0.5, 0.5});
    const int subhalo = builder.place(builder.halo(0.03), host, {0.7, 0, 0}, {0, 1, 0});
    builder.place(builder.halo(0.002), subhalo, {0, 0, 0.35}, {1, 0, 0});
    MockObject clump = builder.halo(0.002);
    clump.kind = MockKind::clump;
    clump.radius = 0.03 * builder.radius(host);
    builder.place(clump, host, {-0.6, 0, 0}, {});
    MockObject stream = builder.halo(0.02);
    stream.kind = MockKind::stream;
    stream.radius = 0.15 * builder.radius(host);
    stream.length = 3 * builder.radius(host);
    stream.dispersion = builder.body(host).speedUnit;
    builder.place(stream, host, {0, -0.3, 0}, {0, 0, 10});
}

/// Every other site has two halos that pass through each other at 4 to 6 times their dispersion.
void addPairs(Builder& builder) {
    Random& random = builder.random;
    bool paired = true;
    for (const Vector& site : builder.sites(4096)) {
        MockObject halo;
        halo.position = site;
        const int first = builder.add(halo);
        if (!std::exchange(paired, !paired)) continue;
        const double speed = random.uniform(4, 6) * builder.body(first).dispersion;
        halo.parent = first;
        halo.position = {};
        halo.velocity = speed * random.direction();
        builder.objects[first].velocity = -0.5 * halo.velocity;
        builder.add(halo);
    }
}

void addOrbits(Builder& builder) {
    const int middle = builder.middleFrame();
    const int host = addHalo(builder, 0.3, {0.5, 0.5, 0.5});
    builder.place(builder.halo(0.005), host, {0, 0.7, 0}, {0, 0, 1});
    MockObject plunging = builder.halo(0.004);
    plunging.radius = 0.12 * builder.radius(host);  // dense enough to be found before it plunges
    builder.place(plunging, host, {}, {3.2, 0, 0});
    builder.place(builder.halo(0.006), host, {0, -1, 0}, {4, 0, 0});
    MockObject merging = builder.halo(0.005);
    merging.mergeFrame = middle + 2;
    builder.place(merging, addHalo(builder, 0.04, {0.2, 0.2, 0.2}), {0.6, 0, 0}, {-1, 0.3, 0});
    builder.objects[addHalo(builder, 0.005, {0.8, 0.2, 0.2})].birthFrame = middle - 2;
    MockObject& crossing = builder.objects[addHalo(builder, 0.008, {0, 0.8, 0.8})];
    crossing.velocity = {600, 0, 0};
    crossing.ejectFrame = middle + 1;
}

}  // namespace
}  // namespace mock

MockScene withModel(MockScene scene, std::string_view model) {
    scene.objects.clear();
    mock::Builder builder(scene);
    if (model == "halos") {
        addField(builder);
    } else if (model == "nfw" || model == "plummer") {
        addHalo(builder, 0.8, {0.5, 0.5, 0.5}, model == "nfw" ? MockKind::nfw : MockKind::plummer);
    } else if (model == "subhalos") {
        addSubhalos(builder);
    } else if (model == "pairs") {
        addPairs(builder);
    } else if (model == "orbits") {
        addOrbits(builder);
    } else if (model != "uniform") {
        throw InputError(
            fmt::format("--model is {}, but must be halos, uniform, nfw, plummer, subhalos, pairs or orbits", model));
    }
    scene.objects = std::move(builder.objects);
    return scene;
}

}  // namespace isohalo
