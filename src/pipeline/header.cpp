// The attributes of a catalogue.
#include <unistd.h>

#include "options/table.hpp"
#include "pipeline/setup.hpp"
#include "ranks/gather.hpp"

namespace isohalo {

void writeHeader(CatalogueSink& sink, const Setup& setup, bool withTree) {
    const SnapshotInfo& info = setup.info;
    const FinderOptions& options = setup.options;
    const auto header = [&](const char* name, Attribute value) { sink.setAttribute("Header", name, std::move(value)); };
    header("BoxSize", numberOrList<Attribute>(info.sides()));
    header("Time", info.time);
    header("Redshift", 1 / setup.physics.scaleFactor - 1);
    header("Omega0", info.cosmology.omegaMatter);
    header("OmegaLambda", info.cosmology.omegaLambda);
    header("HubbleParam", info.cosmology.hubbleParam);

    const auto parameter = [&](const char* name, Attribute value) {
        sink.setAttribute("Parameters", name, std::move(value));
    };
    parameter("ComovingIntegrationOn", i64{info.cosmology.comoving});
    parameter("UnitLength_in_cm", info.units.lengthInCm);
    parameter("UnitMass_in_g", info.units.massInG);
    parameter("UnitVelocity_in_cm_per_s", info.units.velocityInCmPerS);
    parameter("UnitsPerH", i64{info.units.perH});
    parameter("Gravity", info.units.gravity);
    parameter("Hubble", info.units.hubbleConstant);
    parameter("BoxOrigin", numberOrList<Attribute>(info.corner()));
    parameter("MeanDensity", setup.meanDensity);
    const Physics& physics = setup.physics;
    std::vector<double> softenings(info.typeCount);
    for (int type = 0; type < info.typeCount; ++type)
        softenings[type] = info.counts[type] > 0 ? std::max(physics.typeSoftening[type], physics.softening) : 0;
    const bool softeningsDiffer = std::ranges::max(physics.typeSoftening) > 0;
    parameter("Softening", std::max(physics.typeSoftening[physics.onlyType], physics.softening));
    if (softeningsDiffer) parameter("SofteningType", softenings);
    parameter("Types", std::vector<i64>(setup.primaryTypes.begin(), setup.primaryTypes.end()));
    parameter("LinkLength", setup.linkLength);
    // The options that only some runs use are recorded by those runs alone.
    if (!options.linkLength && !options.minDensity) parameter("B", options.b);
    if (withTree || options.bound) parameter("Theta", options.theta);
    writeParameters(sink, {.finder = options}, {"Groups", "Contents"});
    if (withTree) writeParameters(sink, {.finder = options}, {"Subhalos", "Satellites", "Properties"});
}

void writeRun(CatalogueSink& sink, const Setup& setup, const Summary& summary, const RunOptions& run) {
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    std::string assumptions;
    for (const std::string& assumption : setup.assumptions)
        assumptions += (assumptions.empty() ? "" : "\n") + assumption;
    sink.setAttribute("Run", "Version", ISOHALO_VERSION);
    sink.setAttribute("Run", "Snapshot", setup.info.path);
    sink.setAttribute("Run", "Assumptions", assumptions);
    sink.setAttribute("Run", "Host", host.data());
    sink.setAttribute("Run", "Device", summary.device);
    sink.setAttribute("Run", "Ranks", i64{ranksOf(run).size()});
    for (const auto& [stage, seconds] : summary.seconds) sink.setAttribute("Run", "Seconds_" + stage, seconds);
}

}  // namespace isohalo
