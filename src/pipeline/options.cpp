#include "isohalo/options.hpp"

#include <fmt/format.h>

#include <cmath>

#include "isohalo/error.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {
namespace {

constexpr int kMaxNeighbours = 64;

template <class T>
void require(bool holds, std::string_view option, T value, std::string_view rule) {
    if (!holds) throw InputError(fmt::format("{} is {}, but must be {}", option, value, rule));
}

void requirePositive(std::string_view option, double value) {
    require(std::isfinite(value) && value > 0, option, value, "a finite number above 0");
}

void requireNotNegative(std::string_view option, double value) {
    require(std::isfinite(value) && value >= 0, option, value, "a finite number, 0 or more");
}

}  // namespace

void validate(const FinderOptions& options) {
    for (const int type : options.types) require(type >= 0 && type < kMaxTypes, "a type in --types", type, "0 to 6");
    requirePositive("-b", options.b);
    if (options.linkLength) requirePositive("--link-length", *options.linkLength);
    if (options.minDensity) requirePositive("--min-density", *options.minDensity);
    if (options.linkLength && options.minDensity) throw InputError("give --link-length or --min-density, not both");
    require(options.minSize >= 1, "--min-size", options.minSize, "1 or more");
    require(options.minFriends >= 0, "--min-friends", options.minFriends, "0 or more");
    require(options.nKern >= 1 && options.nKern <= kMaxNeighbours, "--n-kern", options.nKern, "1 to 64");
    require(options.nLink >= 1 && options.nLink <= kMaxNeighbours, "--n-link", options.nLink, "1 to 64");
    require(options.density == DensityKind::space || options.nKern >= 2, "--n-kern", options.nKern,
            "2 or more for --density phase");
    requireNotNegative("--sigma", options.sigma);
    requireNotNegative("--min-peak", options.minPeak);
    require(options.minBound >= 2, "--min-bound", options.minBound, "2 or more");
    require(options.theta >= 0 && options.theta <= 1, "--theta", options.theta, "0 to 1");
}

}  // namespace isohalo
