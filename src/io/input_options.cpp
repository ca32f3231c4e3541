#include "io/contents.hpp"
#include "io/failure.hpp"
#include "io/units.hpp"
#include "options/table.hpp"

namespace isohalo::io {
namespace {

std::optional<Unit> requireUnit(const char* option, const std::string& text, Dimension dimension,
                                const char* examples) {
    if (text.empty()) return std::nullopt;
    const auto unit = parseUnit(text, dimension);
    if (!unit) reject(option, "'{}' is not a unit like {}", text, examples);
    return unit;
}

}  // namespace

void validate(const InputOptions& options) {
    checkLimits({.input = options});
    if (options.box && options.boxSides) reject("--box", "give box or boxSides, not both");
    if (options.sides() && options.open) reject("--box", "cannot go with --open");
    if (options.scaleFactor && options.comoving == false) reject("--scale-factor", "cannot go with --no-comoving");

    const auto length = requireUnit("--length-unit", options.lengthUnit, Dimension::length, "kpc/h, Mpc or 1e21 cm");
    const auto mass = requireUnit("--mass-unit", options.massUnit, Dimension::mass, "1e10 Msun/h, Msun or kg");
    requireUnit("--velocity-unit", options.velocityUnit, Dimension::velocity, "km/s or 100 m/s");
    if (length && mass && length->perH != mass->perH) {
        reject("--length-unit and --mass-unit", "both or neither must end in /h");
    }
    const std::string& convention = options.velocityConvention;
    if (!convention.empty() && convention != "peculiar" && convention != "gadget" && convention != "comoving") {
        reject("--velocity-convention", "must be peculiar, gadget or comoving, not '{}'", convention);
    }
}

}  // namespace isohalo::io
