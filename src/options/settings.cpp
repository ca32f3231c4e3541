// What the library takes from the table of options: the checks, /Parameters and the checkpoint's fingerprint.
#include <fmt/format.h>

#include <algorithm>

#include "isohalo/error.hpp"
#include "options/table.hpp"

namespace isohalo {
namespace {

/// The options of release 0.1, a list that never grows. The input options among them reach the checkpoint through the
/// fingerprint of each snapshot, and the others through the text that fingerprintText begins with.
constexpr std::string_view kFirstOptions =
    " --box --open --softening --raw --columns --length-unit --mass-unit --velocity-unit --velocity-convention"
    " --gravity --particle-mass --comoving --no-comoving --scale-factor --omega-matter --omega-lambda --hubble-param"
    " --full-every --types -b --link-length --min-density --min-size --min-friends --bound --n-kern --n-link --sigma"
    " --density --noise-test --min-peak --min-bound --theta --particles ";

}  // namespace

void checkLimits(Settings settings) {
    for (const Option& option : optionsOf(settings).all) option.check();
}

void validate(const FinderOptions& options) {
    checkLimits({.finder = options});
    if (options.linkLength && options.minDensity) throw InputError("give --link-length or --min-density, not both");
    if (options.density == DensityKind::phase && options.nKern == 1) {
        throw InputError("--n-kern is 1, but must be 2 or more for --density phase");
    }
}

void validate(const StreamOptions& options) { checkLimits({.stream = options}); }
void validate(const TrackOptions& options) { checkLimits({.track = options}); }

void writeParameters(CatalogueSink& sink, Settings settings, const std::vector<std::string>& sections) {
    for (const Option& option : optionsOf(settings).all) {
        if (option.parameter.empty() || std::ranges::count(sections, option.section) == 0) continue;
        if (option.value() != Attribute("")) sink.setAttribute("Parameters", option.parameter, option.value());
    }
}

std::string laterOptionsText(const OptionList& options) {
    std::map<std::string, std::string> later;  // by name, so that the table's order does not count
    for (const Option& option : options.all) {
        if (option.section == "Resources" || option.section == "Output") continue;
        if (kFirstOptions.find(" " + option.name() + " ") != std::string::npos) continue;
        if (option.typed() != option.formerValue) later[option.name()] = option.typed();
    }
    std::string text;
    for (const auto& [name, given] : later) text += fmt::format(" {}={}", name, given);
    return text;
}

std::string fingerprintText(Settings settings) {
    const FinderOptions& f = settings.finder;
    return fmt::format("{} [{}] {} {} {} {} {} {} {} {} {} {} {} {} {} {} {}{}", settings.track.fullEvery,
                       fmt::join(f.types, " "), f.b, f.linkLength.value_or(0), f.minDensity.value_or(0), f.minSize,
                       f.minFriends, f.bound, f.nKern, f.nLink, f.sigma, static_cast<int>(f.density),
                       static_cast<int>(f.noiseTest), f.minPeak, f.minBound, f.theta, f.particles,
                       laterOptionsText(optionsOf(settings, "track")));
}

}  // namespace isohalo
