#include "io/tipsy_parameters.hpp"

#include <algorithm>
#include <tuple>

#include "io/failure.hpp"
#include "io/input_file.hpp"
#include "io/units.hpp"

namespace isohalo::io {
namespace {

bool namesSnapshot(const SettingsFile& parameters, const std::filesystem::path& snapshot) {
    const auto starts = [&](const std::filesystem::path& name) {
        return name.has_filename() && (snapshot.filename().string() + ".").starts_with(name.filename().string() + ".");
    };
    return starts(parameters.path().stem()) || starts(parameters.word("achOutName").value_or("")) ||
           starts(parameters.word("achInFile").value_or(""));
}

/// GADGET's parameter files have the same ending.
bool describesTipsyRun(const SettingsFile& parameters) {
    const auto known = {"bComove",  "bPeriodic", "dPeriod",    "dOmega0",
                        "dKpcUnit", "dMsolUnit", "bDoublePos", "achInFile"};
    return std::any_of(known.begin(), known.end(), [&](const char* name) { return parameters.word(name).has_value(); });
}

/// All that is taken from a file.
auto factsOf(const SettingsFile& parameters) {
    Stated s;
    describeTipsyRun(parameters, s);
    const auto flags =
        std::tuple(parameters.flag("bDoublePos"), parameters.flag("bDoubleVel"), parameters.flag("bDoSinks"),
                   parameters.flag("bBHSink"), parameters.flag("bPhysicalSoft"),
                   parameters.number("bSoftMaxMul").value_or(1), parameters.number("dSoftMax").value_or(0));
    return std::tuple(flags, s.comoving, s.box, s.lengthInCm, s.massInG, s.omegaMatter, s.omegaLambda, s.omegaBaryon,
                      s.omegaRadiation, s.w0, s.wa, s.hubbleConstant, s.softenings[1].maxPhysical, s.adiabaticIndex,
                      s.molecularWeight);
}

void describeTipsyUnits(const SettingsFile& parameters, Stated& stated) {
    constexpr double kDefaultKpcUnit = 1000;
    stated.lengthInCm = parameters.number("dKpcUnit").value_or(0) * kKpcInCm;
    // GADGET's rounded Sun would put h off by 1e-4.
    stated.massInG = parameters.number("dMsolUnit").value_or(0) * kMeasuredSunInG;
    if (stated.massInG > 0 && stated.lengthInCm == 0) {
        stated.lengthInCm = kDefaultKpcUnit * kKpcInCm;
        stated.assumptions.emplace_back(
            "No dKpcUnit is given: it is taken as 1000, as by the codes. Give --length-unit for another.");
    } else if (stated.lengthInCm > 0 && stated.massInG == 0 && !*stated.comoving) {
        stated.massInG = kMeasuredSunInG;
        stated.assumptions.emplace_back(
            "No dMsolUnit is given: it is taken as 1, as by the codes. Give --mass-unit for another.");
    }
}

/// With bPhysicalSoft the particles hold their physical softening, and dSoftMax bounds the comoving one.
void makeSofteningComoving(const SettingsFile& parameters, double scaleFactor, StatedSoftening& softening) {
    softening.maxPhysical = parameters.number("dMaxPhysicalSoft").value_or(0);
    if (!parameters.flag("bPhysicalSoft") || !(scaleFactor > 0)) return;
    const bool isFactor = parameters.number("bSoftMaxMul").value_or(1) != 0;
    const double most = parameters.number("dSoftMax").value_or(0) * (isFactor ? softening.comoving : 1);
    softening.comoving /= scaleFactor;
    if (most > 0) softening.comoving = std::min(softening.comoving, most);
}

}  // namespace

std::optional<SettingsFile> findTipsyParameters(const std::filesystem::path& snapshot) {
    const std::filesystem::path own = snapshot.has_parent_path() ? snapshot.parent_path() : ".";
    for (const std::filesystem::path& folder : {own, own / ".."}) {
        std::vector<SettingsFile> named;
        std::vector<SettingsFile> nameless;
        for (const std::filesystem::path& path : filesIn(folder)) {
            if (path.extension() != ".param") continue;
            SettingsFile found(path);
            if (!describesTipsyRun(found)) continue;
            if (path.stem() == snapshot.filename()) return found;
            if (namesSnapshot(found, snapshot)) {
                named.push_back(std::move(found));
            } else if (folder == own && !found.word("achOutName") && !found.word("achInFile")) {
                nameless.push_back(std::move(found));
            }
        }
        const std::vector<SettingsFile>& all = named.empty() ? nameless : named;
        for (const SettingsFile& other : all) {
            if (&other == all.data() || factsOf(other) == factsOf(all.front())) continue;
            reject(snapshot.string(),
                   "both {} and {} may describe it, and they disagree; link the right one as {}.param",
                   all.front().path().string(), other.path().string(), snapshot.string());
        }
        if (!all.empty()) return all.front();
    }
    return std::nullopt;
}

void describeTipsyRun(const SettingsFile& parameters, Stated& stated) {
    const auto number = [&](const std::string& name, double usual) { return parameters.number(name).value_or(usual); };
    stated.assumptions.push_back(
        fmt::format("Box, cosmology and units are taken from {}.", parameters.path().string()));
    stated.comoving = parameters.flag("bComove");
    stated.periodic = number("bPeriodic", *stated.comoving || parameters.number("dPeriod") ? 1 : 0) != 0;
    for (int axis = 0; axis < 3 && *stated.periodic; ++axis) {
        stated.box.at(axis) = number(fmt::format("d{}Period", "xyz"[axis]), number("dPeriod", 1));
    }
    describeTipsyUnits(parameters, stated);
    stated.adiabaticIndex = parameters.number("dConstGamma");
    stated.molecularWeight = number("dMeanMolWeight", 0);
    if (!*stated.comoving) return;
    stated.omegaMatter = number("dOmega0", 1);
    stated.omegaLambda = number("dLambda", 0) + number("dOmegaDE", 0);
    stated.omegaBaryon = number("dOmegab", 0);
    stated.omegaRadiation = number("dOmegaRad", 0);
    stated.w0 = number("w0", -1);
    stated.wa = number("wa", 0);
    stated.hubbleConstant = number("dHubble0", 0);
    for (StatedSoftening& softening : stated.softenings)
        makeSofteningComoving(parameters, stated.time.value_or(0), softening);
}

}  // namespace isohalo::io
