#include "insitu/visit.hpp"

#include <fmt/format.h>

#include <sstream>

#include "backend/devices.hpp"
#include "backend/gpu_info.hpp"
#include "backend/threads.hpp"
#include "insitu/own_snapshot.hpp"
#include "insitu/together.hpp"
#include "pipeline/device_arrays.hpp"
#include "ranks/gather_texts.hpp"

namespace isohalo::insitu {
namespace {

template <class T>
std::string textOfGiven(const std::optional<T>& value) {
    return value ? fmt::format("{}", *value) : "";
}

std::string textOfDescription(const SnapshotInfo& info) {
    const Cosmology& c = info.cosmology;
    const Units& u = info.units;
    const std::array numbers{info.time,
                             info.softening,
                             info.boxOrigin,
                             c.scaleFactor,
                             c.omegaMatter,
                             c.omegaLambda,
                             c.hubbleParam,
                             c.w0,
                             c.wa,
                             c.omegaBaryon,
                             u.lengthInCm,
                             c.omegaRadiation,
                             u.massInG,
                             c.omegaNeutrino,
                             u.velocityInCmPerS,
                             u.gravity,
                             u.hubbleConstant};
    return fmt::format("{} {} {} {} {} {} {} {}", fmt::join(numbers, " "), fmt::join(info.sides(), " "),
                       fmt::join(info.typeMass, " "), fmt::join(info.typeSoftening, " "), c.comoving, u.perH,
                       info.typeCount, static_cast<int>(info.meanDensity));
}

/// Ranks that differ would search different boxes, or wait for each other at different places.
void requireAgreement(const Visit& visit, Ranks& ranks) {
    const Options& options = visit.options;
    Settings settings{.input = options.input, .finder = options.finder, .track = visit.tracking};
    settings.run.device = options.run.device;
    std::map<std::string, std::string> own = visit.agreed;
    for (const Option& option : optionsOf(settings).all) own[option.name()] = option.typed();
    const auto& [scaleFactor, time, softening, number, full] = visit.moment;
    own.insert(
        {{"the frame's scale factor", textOfGiven(scaleFactor)},
         {"the frame's time", textOfGiven(time)},
         {"the frame's softening", textOfGiven(softening)},
         {"the frame's number", textOfGiven(number)},
         {"the wish for a full find", fmt::format("{}", full)},
         {"the description", visit.particles.description ? textOfDescription(*visit.particles.description) : ""}});
    std::string text;
    for (const auto& entry : own) text += entry.second + '\0';
    std::istringstream firsts(textOfFirstRank(ranks, text));
    for (const auto& [name, given] : own) {
        std::string first;
        if (std::getline(firsts, first, '\0'); first == given) continue;
        throw InputError(fmt::format("{} is '{}' on rank {}, but '{}' on rank 0; all ranks must give the same", name,
                                     given, ranks.rank(), first));
    }
}

/// What a rank brings that the others must know of.
struct Arrival {
    u64 memory = 0;
    bool wantsLabels = false;
    bool hasChosenGpu = false;
};

/// The GPU of a rank's arrays and labels, if they are on one.
std::optional<int> gpuOfRank(const Visit& visit) {
    const auto& [arrays, onGpu, description] = visit.particles;
    std::vector<const void*> addresses = onGpu ? gpu::addressesIn(arrays) : std::vector<const void*>();
    for (const i64* labels : {visit.labels.group, visit.labels.subhalo}) {
        if (visit.labels.onGpu && labels != nullptr && arrays.count > 0) addresses.push_back(labels);
    }
    return addresses.empty() ? std::nullopt : gpu::gpuHolding(addresses, "arrays and labels");
}

struct TrimOnLeaving {
    TrimOnLeaving() = default;
    TrimOnLeaving(const TrimOnLeaving&) = delete;
    TrimOnLeaving& operator=(const TrimOnLeaving&) = delete;
    ~TrimOnLeaving() { cpu::trimMemory(); }
};

void visitOn(Ranks& ranks, const Visit& visit, const VisitWork& work) {
    const Options& options = visit.options;
    if (options.run.ranks != nullptr) throw InputError("give the ranks as a communicator, and not in RunOptions");
    requireAgreement(visit, ranks);
    validate(options.finder);

    std::optional<int> number = gpuOfRank(visit);
    const bool usesGpu = number || (options.run.device != Device::cpu && gpu::whyNoGpu().empty());
    const Arrival own{options.run.memory, visit.labels.group != nullptr || visit.labels.subhalo != nullptr,
                      usesGpu && (number || options.stream != nullptr || gpu::currentGpu() != 0)};
    Arrival all;
    for (const Arrival& theirs : gatherOne(ranks, own)) {
        if (all.memory == 0 || (theirs.memory > 0 && theirs.memory < all.memory)) all.memory = theirs.memory;
        all.wantsLabels |= theirs.wantsLabels;
        all.hasChosenGpu |= theirs.hasChosenGpu;
    }
    // The ranks of a simulation that uses no GPU are dealt out to those of their machine.
    if (usesGpu && !number) number = all.hasChosenGpu ? gpu::currentGpu() : ranks.localRank() % gpu::visibleGpus();

    RunOptions run = options.run;
    run.ranks = &ranks;
    run.memory = all.memory;
    const TrimOnLeaving trim;
    const ThreadScope threads(run);
    std::optional<gpu::GuestScope> onGpu;
    if (number) onGpu.emplace(*number, options.stream);
    const bool hasRows = visit.particles.arrays.count > 0;
    const Labels labels = hasRows ? visit.labels : Labels();
    work(viewOwnParticles(visit.particles, options.input, visit.moment, run), run, all.wantsLabels ? &labels : nullptr);
}

}  // namespace

void runVisit(const Visit& visit, const VisitWork& work) {
    runTogether(visit.options.communicator, [&](Ranks& ranks) { visitOn(ranks, visit, work); });
}

}  // namespace isohalo::insitu
