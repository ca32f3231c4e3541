#include "io/hdf5_units.hpp"

#include <cmath>

#include "core/math.hpp"
#include "io/hdf5_attributes.hpp"

namespace isohalo::io {
namespace {

/// A DatasetUnit that leaves nothing unsaid.
struct WholeUnit {
    std::string dataset;
    double inCgs, powerOfA, powerOfH;
};

bool differ(double one, double other) { return !(std::abs(one / other - 1) < 1e-2); }

std::optional<WholeUnit> unitOn(hid_t file, const std::string& dataset) {
    const DatasetUnit unit = statedUnit(file, dataset);
    if (unit.inCgs == 0 || !unit.powerOfA) return std::nullopt;
    return WholeUnit{dataset, unit.inCgs, *unit.powerOfA, unit.powerOfH.value_or(0)};
}

/// The unit that all types have for a quantity.
std::optional<WholeUnit> unitOfAll(hid_t file, std::initializer_list<const char*> spellings) {
    std::optional<WholeUnit> first;
    for (int type = 0; type < kMaxTypes; ++type) {
        for (const char* spelling : spellings) {
            const auto unit = unitOn(file, fmt::format("/PartType{}/{}", type, spelling));
            if (!unit) continue;
            if (!first) first = unit;
            if (differ(unit->inCgs, first->inCgs) || unit->powerOfA != first->powerOfA ||
                unit->powerOfH != first->powerOfH) {
                reject(hdf5::describe(file), "{} and {} state different units; convert one to the other's",
                       first->dataset, unit->dataset);
            }
        }
    }
    return first;
}

[[noreturn]] void refusePower(hid_t file, const WholeUnit& unit) {
    reject(hdf5::describe(file),
           "{} states a unit with a^{} and h^{}, which cannot be used; remove its attributes and give the units as "
           "options",
           unit.dataset, unit.powerOfA, unit.powerOfH);
}

/// In cgs, where the snapshot's unit of this quantity has h to `power`.
double withPowerOfH(hid_t file, const WholeUnit& unit, double power, double h) {
    if (unit.powerOfH == power) return unit.inCgs;
    if (!(h > 0)) refusePower(file, unit);
    return unit.inCgs * math::pow(h, unit.powerOfH - power);
}

}  // namespace

/// The spellings are those of AREPO and GADGET-4, of EAGLE, and of SWIFT.
DatasetUnit statedUnit(hid_t file, const std::string& dataset) {
    const Attributes on(file, {dataset.c_str()});
    const auto inCgs = on.number(
        {"to_cgs", "CGSConversionFactor", "Conversion factor to CGS (not including cosmological corrections)"});
    // AREPO writes zeros for a dataset whose unit it does not know, and early SWIFT wrote wrong powers.
    if ((inCgs && !(*inCgs > 0)) || on.has("CGS conversion factor")) return {};
    DatasetUnit unit{inCgs.value_or(0), on.number({"a_scaling", "aexp-scale-exponent", "a-scale exponent"}),
                     on.number({"h_scaling", "h-scale-exponent", "h-scale exponent"})};
    if (on.flag({"Value stored as physical"}) == true) unit.powerOfA = 0;
    return unit;
}

void readDatasetUnits(hid_t file, Stated& stated) {
    const auto length = unitOfAll(file, {"Coordinates"});
    const auto mass = unitOfAll(file, {"Masses", "DynamicalMasses", "Mass"});
    const auto velocity = unitOfAll(file, {"Velocities", "Velocity"});
    // Where the header agrees, it is kept: codes write the same powers of a and h whether or not their run has those.
    if (length && differ(length->inCgs, stated.lengthInCm)) {
        if (length->powerOfA != 0 && length->powerOfA != 1) refusePower(file, *length);
        stated.unitsFromDatasets = true;
        stated.physicalPositions = length->powerOfA == 0;
        stated.perH = length->powerOfH == -1;
        stated.lengthInCm = withPowerOfH(file, *length, *stated.perH ? -1 : 0, stated.hubbleParam);
    }
    if (mass && (stated.unitsFromDatasets || differ(mass->inCgs, stated.massInG))) {
        if (!stated.perH && stated.lengthInCm == 0) stated.perH = mass->powerOfH == -1;
        const bool perH = stated.perH.value_or(stated.family == Family::gadget);
        stated.massInG = withPowerOfH(file, *mass, perH ? -1 : 0, stated.hubbleParam);
    }
    if (velocity && (stated.unitsFromDatasets || differ(velocity->inCgs, stated.velocityInCmPerS))) {
        const double power = velocity->powerOfA;
        if (power != 0 && power != 0.5 && power != 1) refusePower(file, *velocity);
        stated.velocityConvention = power == 0 ? "peculiar" : power == 1 ? "comoving" : "gadget";
        stated.velocityInCmPerS = withPowerOfH(file, *velocity, 0, stated.hubbleParam);
    }
}

double statedIntegerStep(hid_t file, const std::string& dataset, const Stated& stated) {
    const auto unit = unitOn(file, dataset);
    return unit && stated.lengthInCm > 0 ? unit->inCgs / stated.lengthInCm : 0;
}

}  // namespace isohalo::io
