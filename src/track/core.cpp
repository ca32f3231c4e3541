#include "track/core.hpp"

#include <algorithm>

#include "backend/host_vector.hpp"

namespace isohalo {
namespace {

constexpr double kSinkingDistance = 2;

bool sinksInto(const Core& upper, const Core& lower, Aspect aspect) {
    double speedSquared = 0;
    for (int axis = 0; axis < 3; ++axis) {
        const double along = lower.coreVelocity[axis] - upper.coreVelocity[axis];
        speedSquared += along * along;
    }
    const double distance = std::sqrt(double{distanceSquared(upper.centre, lower.centre, aspect)});
    // A cold core has no dispersion, and takes only what moves with it.
    return distance / upper.radius + (speedSquared > 0 ? std::sqrt(speedSquared) / upper.dispersion : 0) <
           kSinkingDistance;
}

/// A sweep along one axis spares most of the pairs.
void findSinksInGroup(std::span<const Core> cores, Index first, Index end, Aspect aspect, std::vector<Index>& into) {
    std::vector<std::pair<double, Index>> alongX;
    const auto placeOf = [&](Index set) { return offset(cores[first].centre.x, cores[set].centre.x, aspect.x); };
    for (Index set = first; set < end; ++set) alongX.emplace_back(placeOf(set), set);
    std::ranges::sort(alongX);
    for (Index upper = first; upper < end; ++upper) {
        if (into[upper] != kNone) continue;
        const double reach = kSinkingDistance * cores[upper].radius;
        for (auto near = std::ranges::lower_bound(alongX, std::pair(placeOf(upper) - reach, Index{0}));
             near != alongX.end() && near->first <= placeOf(upper) + reach; ++near) {
            const Index lower = near->second;
            if (lower > upper && into[lower] == kNone && sinksInto(cores[upper], cores[lower], aspect))
                into[lower] = upper;
        }
    }
}

}  // namespace

std::vector<Index> findSinks(std::span<const Core> cores, const std::vector<Index>& start, Aspect aspect) {
    std::vector<Index> into(cores.size(), kNone);
    forEachOnHost(start.size() - 1, [&](Index g) {
        if (start[g + 1] - start[g] > 1) findSinksInGroup(cores, start[g], start[g + 1], aspect, into);
    });
    return into;
}

}  // namespace isohalo
