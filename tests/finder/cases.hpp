// Small seeded inputs of awkward shapes, which the product and the reference can both take.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "isohalo/finder.hpp"
#include "reference/reference.hpp"

namespace isohalo::test {

/// Type 1 is primary, and gas and stars are not. They come by type, so /Particles has the order of `particles`.
struct Case {
    std::vector<reference::Particle> particles;
    double box = 0;
    bool hasVelocities = true;
    FinderOptions options;
};

enum class Job { fof, find, findByGroup };  ///< the last is `find --halo-tree groups`

struct Result {
    Catalogue catalogue;
    Summary summary;
};

std::vector<std::string> shapeNames();

/// Particles of one shape. The seed also picks boundaries, masses, IDs, types and options; seed 0 has the plainest.
Case makeCase(const std::string& shape, std::uint64_t seed);

/// Calls `check` for each seed below `seeds`, or below ISOHALO_SEEDS where that is set, and stops at a failure.
void forEachCase(const std::string& shape, std::uint64_t seeds, const std::function<void(const Case&)>& check);

Case shuffled(Case input);
Case withRepeatedIds(Case input);

reference::World worldOf(const Case& input);
/// With the particles of the peak types as its primaries.
reference::World peakWorldOf(const Case& input);
Result run(const Case& input, Job job, const RunOptions& where = {.device = Device::cpu, .threads = 1, .scratch = {}});

}  // namespace isohalo::test
