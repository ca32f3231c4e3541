#include <functional>
#include <utility>

#include "core/math.hpp"
#include "mock/model.hpp"

namespace isohalo::mock {
namespace {

template <class T>
void addColumn(Catalogue& truth, const std::string& name, const char* unit, const char* description,
               std::vector<T> values, std::size_t width = 1) {
    const std::size_t rows = values.size() / width;
    truth.append({"Truth/" + name, width, unit, description, std::move(values)}, rows);
}

void addIdentities(Catalogue& truth, const Model& model, int frame) {
    std::vector<std::int32_t> kind;
    std::vector<std::int32_t> present;
    std::vector<std::int64_t> parent;
    std::vector<std::int64_t> count;
    std::vector<std::uint64_t> firstId;
    std::uint64_t nextId = 1;
    for (const MockObject& object : model.scene().objects) {
        kind.push_back(static_cast<std::int32_t>(object.kind));
        present.push_back(frame >= object.birthFrame && frame < object.mergeFrame.value_or(frame + 1) ? 1 : 0);
        parent.push_back(object.parent);
        count.push_back(static_cast<std::int64_t>(object.particles));
        firstId.push_back(std::exchange(nextId, nextId + object.particles));
    }
    addColumn(truth, "Kind", "", "0 NFW, 1 Plummer, 2 clump, 3 stream", kind);
    addColumn(truth, "Present", "", "0 before its birth and after its merger, else 1", present);
    addColumn(truth, "Parent", "", "the row of the object that it orbits, or -1", parent);
    addColumn(truth, "Len", "", "its particles", count);
    addColumn(truth, "FirstID", "", "its particles have Len IDs from this one", firstId);
}

void addMotions(Catalogue& truth, const Model& model, int frame) {
    std::vector<double> positions;
    std::vector<double> velocities;
    for (const Motion& centre : model.centres(frame)) {
        for (const double x : wrapped(centre.position, model.scene().box * Vector{1, 1, 1})) positions.push_back(x);
        for (const double v : centre.velocity) velocities.push_back(v);
    }
    addColumn(truth, "Pos", "Mpc/h", "its centre, comoving", positions, 3);
    addColumn(truth, "Vel", "km/s", "its peculiar velocity", velocities, 3);
}

void addStructure(Catalogue& truth, const Model& model, double a) {
    using Measure = std::function<double(const Body&)>;
    const auto ofAll = [&](const Measure& measure) {
        std::vector<double> values;
        for (const Body& body : model.bodies()) values.push_back(measure(body));
        return values;
    };
    const auto ofHalos = [&](const Measure& measure) {
        return ofAll([&](const Body& body) { return body.profile != nullptr ? measure(body) : 0; });
    };
    const auto radius200 = [&](const Body& body) {
        return body.radius *
               body.profile->radiusOfDensity(200 * criticalDensity(a) * math::pow(body.radius, 3) / body.mass);
    };
    const auto vmax = [](const Body& body) {
        const double peak = body.profile->vmaxRadius();
        return body.speedUnit * std::sqrt(body.profile->massWithin(peak) / peak);
    };
    addColumn(truth, "Mass", "1e10 Msun/h", "of all its particles", ofAll(&Body::mass));
    addColumn(truth, "VelDisp", "km/s", "along one axis", ofAll(&Body::dispersion));
    addColumn(truth, "Radius", "Mpc/h", "where its density starts to fall away, comoving",
              ofAll([&](const Body& body) { return body.radius / a; }));
    addColumn(truth, "ScaleRadius", "Mpc/h", "of a halo, comoving",
              ofHalos([&](const Body& body) { return body.radius / body.object.concentration / a; }));
    addColumn(truth, "R_Crit200", "Mpc/h", "of a halo alone, comoving",
              ofHalos([&](const Body& body) { return radius200(body) / a; }));
    addColumn(truth, "M_Crit200", "1e10 Msun/h", "of a halo alone",
              ofHalos([&](const Body& body) { return body.massWithin(radius200(body)); }));
    addColumn(truth, "Vmax", "km/s", "of a halo alone", ofHalos(vmax));
    addColumn(truth, "VmaxRad", "Mpc/h", "of a halo alone, comoving",
              ofHalos([&](const Body& body) { return body.radius * body.profile->vmaxRadius() / a; }));
}

}  // namespace

Catalogue truthOf(const Model& model, int frame) {
    Catalogue truth;
    addIdentities(truth, model, frame);
    addMotions(truth, model, frame);
    addStructure(truth, model, model.scaleFactor(frame));
    return truth;
}

}  // namespace isohalo::mock
