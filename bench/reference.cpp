// Times the sequential reference, with its k-d tree, on the type 1 particles of a snapshot:
//     bench_reference SNAPSHOT LINK_LENGTH
// It prints JSON: the seconds of each stage, and what it found.
#include "reference/reference.hpp"

#include <fmt/core.h>

#include <utility>

#include "core/stopwatch.hpp"
#include "isohalo/snapshot.hpp"

namespace {

std::vector<reference::Particle> readParticles(isohalo::Snapshot& snapshot) {
    const std::size_t count = snapshot.info().counts[1];
    std::vector<double> positions(3 * count);
    std::vector<float> velocities(3 * count);
    std::vector<std::uint64_t> ids(count);
    std::vector<double> masses(count);
    snapshot.read(1, 0, count, {positions, velocities, ids, masses});
    std::vector<reference::Particle> particles;
    for (std::size_t i = 0; i < count; ++i) {
        const double* x = &positions[3 * i];
        const float* v = &velocities[3 * i];
        particles.push_back({{x[0], x[1], x[2]}, {v[0], v[1], v[2]}, masses[i], ids[i]});
    }
    return particles;
}

}  // namespace

int main(int argc, char** argv) try {
    if (argc != 3) throw std::invalid_argument("usage: SNAPSHOT LINK_LENGTH");
    const auto snapshot = isohalo::openSnapshot(argv[1]);
    const isohalo::SnapshotInfo& info = snapshot->info();
    const reference::Settings settings{.box = info.boxSize,
                                       .linkLength = std::stod(argv[2]),
                                       .gravity = info.units.gravity,
                                       .softening = info.softening,
                                       .scaleFactor = info.cosmology.scaleFactor,
                                       .hubbleRate = info.units.hubbleConstant * info.cosmology.expansionRate(),
                                       .useTree = true};
    std::vector<reference::Particle> particles = readParticles(*snapshot);

    isohalo::Stopwatch clock;
    std::string seconds;
    const auto finished = [&](const char* stage) {
        seconds += fmt::format("{}\"{}\": {}", seconds.empty() ? "" : ", ", stage, clock.lap());
    };
    const reference::World world(std::move(particles), settings);
    finished("sort");
    const auto groups = findGroups(world);
    finished("fof");
    const auto neighbourhoods = findNeighbourhoods(world);
    finished("density");
    const auto tree = growTree(world, neighbourhoods);
    finished("isoden");
    const auto subhalos = findSubhalos(world, groups, tree);
    finished("subhalos");
    fmt::print("{{\"seconds\": {{{}}}, \"groups\": {}, \"tree_nodes\": {}, \"subhalos\": {}}}\n", seconds,
               groups.size(), tree.nodes.size(), subhalos.size());
    return 0;
} catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 2;
}
