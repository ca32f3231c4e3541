#include "pipeline/memory.hpp"

#include <fmt/core.h>

#include "backend/devices.hpp"
#include "io/stored_snapshot.hpp"
#include "pipeline/input_chunks.hpp"
#include "properties/sphere_columns.hpp"
#include "ranks/gather.hpp"

namespace isohalo {
namespace {

/// A cluster's node, where the dry run is not made on one.
constexpr u64 kAssumedGpuGibibytes = 80;
constexpr u64 kAssumedHostGibibytes = 128;

bool hasOwnMasses(const Setup& setup, const std::vector<int>& types) {
    return std::ranges::any_of(types, [&](int type) { return setup.info.typeMass[type] == 0; });
}

/// The header does not tell whether the masses that particles have of their own are all the same.
Demand demandOfHeader(Snapshot& snapshot, const RunOptions& run, Setup setup, Work work, bool ownMassesDiffer) {
    std::vector<double> masses;
    const auto areEqualWith = [&](const std::vector<int>& types) {
        for (const int type : types) {
            if (setup.info.typeMass[type] > 0) masses.push_back(setup.info.typeMass[type]);
        }
        const bool areEqual = std::ranges::adjacent_find(masses, std::not_equal_to()) == masses.end();
        return areEqual && !(ownMassesDiffer && hasOwnMasses(setup, types));
    };
    setup.equalPeakMasses = areEqualWith(setup.peakTypes);
    masses.clear();
    setup.equalPrimaryMasses = areEqualWith(setup.primaryTypes);
    setup.equalMasses = areEqualWith(setup.secondaryTypes) && setup.equalPrimaryMasses;
    work.measuresSubhalos = work.withTree && setup.info.hasVelocities;
    setBackground(setup.physics, setup.info);
    const PropertyPlan properties = propertiesFor(snapshot, setup, work);
    return demandOf(snapshot, run, setup, fieldsFor(snapshot, setup, properties, work), properties, work);
}

}  // namespace

PropertyPlan propertiesFor(Snapshot& snapshot, const Setup& setup, const Work& work) {
    return work.measuresSubhalos ? planProperties(snapshot, setup.options, setup.physics) : PropertyPlan();
}

HeldFields fieldsFor(Snapshot& snapshot, const Setup& setup, const PropertyPlan& properties, const Work& work) {
    const FinderOptions& options = setup.options;
    FieldDemand demand{snapshot, !setup.equalMasses, setup.hasManyTypes(), options.particles || work.tracesMembers,
                       properties.slots.count()};
    demand.unbindsWithThermal = options.thermal && (options.bound || options.noiseTest == NoiseTest::bound ||
                                                    (work.measuresSubhalos && options.binding));
    HeldFields held;
    field::All::forEach([&](auto field) { held.get(field) = field.isHeld(demand); });
    return held;
}

HeldFields fieldsForSpheres(const HeldFields& held, const PropertyPlan& properties) {
    HeldFields kept;
    field::All::forEach([&]<class Field>(Field field) { kept.get(field) = Field::kForSpheres; });
    kept.get<field::Type>() = true;
    kept.get<field::Id>() = kept.get<field::Vel>() = sumsOverSpheres(properties.groups);
    field::Slots::forEach(
        [&]<class Slot>(Slot slot) { kept.get(slot) = (properties.sphereSlots >> Slot::kIndex & 1) != 0; });
    field::All::forEach([&](auto field) { kept.get(field) = kept.get(field) && held.get(field); });
    return kept;
}

Demand demandOf(const Snapshot& snapshot, const RunOptions& run, const Setup& setup, const HeldFields& held,
                const PropertyPlan& properties, const Work& work) {
    const FinderOptions& options = setup.options;
    const bool weighs = work.withTree && (!setup.equalPeakMasses || options.density == DensityKind::phase);
    const HeldFields forSpheres = fieldsForSpheres(held, properties);
    Demand demand;
    demand.particles = snapshot.info().particleCount();
    if (const auto* stored = dynamic_cast<const io::StoredSnapshot*>(&snapshot)) {
        demand.liesOnGpu = stored->liesOnGpu();
        if (stored->holdings() != nullptr) demand.mostLoaded = stored->holdings()->mostOfARank();
    }
    demand.withTree = work.withTree;
    demand.extraBytes = (options.particles ? 24 : 0) + (weighs ? 24 : 0);
    field::All::forEach([&]<class Field>(Field field) {
        const u64 bytes = held.get(field) ? sizeof(typename Field::Value) : 0;
        if (!Field::kIsCoordinate) demand.fieldBytes += bytes;
        if (forSpheres.get(field) && work.measuresSubhalos) demand.sphereBytes += bytes;
    });
    // Dividing the particles by the peak types brings their fields to the back end.
    if (work.withTree && setup.seeksPeaksAmongOthers()) demand.extraBytes += demand.fieldBytes / 2;
    // The sources are joined to the particles beside the search's arrays, and two labels travel with the members.
    demand.extraBytes += work.followsTracks ? 48 : 0;
    demand.labelBytes = work.followsTracks ? 16 : 0;
    demand.wholeTree = work.withTree && options.haloTree == HaloTreeKind::whole;
    // A budget's further readers take an eighth of it at most, and end before the search takes its arrays.
    demand.readBytes = run.memory > 0 ? snapshot.bytesToRead() : bytesToRead(snapshot, run);
    return demand;
}

void requireRoom(Snapshot& snapshot, const FinderOptions& options, const RunOptions& run, Device device,
                 const Work& work) {
    const Setup setup = describeHeader(snapshot, options);
    const Supply supply = ON_DEVICE(device, supplyOf)(run);
    const auto plan = [&](bool ownMassesDiffer) {
        Demand demand = demandOfHeader(snapshot, run, setup, work, ownMassesDiffer);
        demand.ranks = ranksOf(run).size();
        demand.onGpu = device == Device::cuda;
        planMemory(demand, supply);
    };
    try {
        plan(false);
    } catch (const OutOfMemory&) {
        plan(true);  // its advice holds whatever the masses are
        throw;
    }
}

Forecast forecast(Snapshot& snapshot, const FinderOptions& options, const RunOptions& run, const Machines& machines,
                  const Work& work) {
    Forecast result;
    const auto assume = [&](const std::string& assumption) {
        result.assumptions.push_back(assumption);
        if (run.observer != nullptr) run.observer->notice(assumption);
    };
    const Setup setup = describeHeader(snapshot, options);
    for (const std::string& assumption : setup.info.assumptions) assume(assumption);
    if (hasOwnMasses(setup, setup.primaryTypes) || hasOwnMasses(setup, setup.secondaryTypes))
        assume("the particles' masses are taken to differ; equal ones need less memory");

    RunOptions anyDevice;
    anyDevice.ranks = run.ranks;
    const Device here = chooseDevice(anyDevice);
    const bool asksForGpu = run.device == Device::cuda || machines.ranks > 0 || machines.gpuMemory > 0;
    Demand demand = demandOfHeader(snapshot, run, setup, work, true);
    demand.ranks = machines.ranks > 0 ? machines.ranks : ranksOf(run).size();
    demand.onGpu = run.device != Device::cpu && (here == Device::cuda || asksForGpu);

    Supply supply = ON_DEVICE(here, supplyOf)(run);
    if (machines.gpuMemory > 0) {
        supply.backend = usableOfGpu(machines.gpuMemory);
    } else if (here != Device::cuda) {
        supply.backend = usableOfGpu(kAssumedGpuGibibytes << 30);
        assume(fmt::format("there is no GPU here, so each is taken to have {} GiB; --gpu-memory gives another size",
                           kAssumedGpuGibibytes));
    }
    if (machines.hostMemory > 0) {
        supply.host = machines.hostMemory;
    } else if (machines.ranks > 1) {
        supply.host = kAssumedHostGibibytes << 30;
        assume(fmt::format("each rank is taken to have {} GiB of host memory; --host-memory gives another size",
                           kAssumedHostGibibytes));
    }

    Demand onGpus = demand;
    onGpus.onGpu = true;
    result.fewestGpus = fewestRanksWithoutPages(onGpus, supply);
    if (!demand.onGpu) supply.backend = supply.host;
    result.plan = planMemory(demand, supply);
    result.peak = expectedPeak(result.plan);
    if (work.followsTracks) result.peak.host += bytesToReadAhead(snapshot, run, demand.ranks, supply.host);
    return result;
}

}  // namespace isohalo
