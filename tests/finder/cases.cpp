#include "finder/cases.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <set>

#include "finder/shapes.hpp"
#include "isohalo/arrays.hpp"

namespace isohalo::test {
namespace {

// With these, some of a clump is bound and some is not.
constexpr double kGravity = 0.02;
constexpr double kSoftening = 0.05;

void shuffle(std::vector<reference::Particle>& particles, Dice& dice) {
    for (int i = static_cast<int>(particles.size()); i > 1; --i) std::swap(particles[i - 1], particles[dice.below(i)]);
    std::ranges::stable_sort(particles, {}, &reference::Particle::type);
}

void varyParticles(Case& input, Dice& dice) {
    const bool hasMasses = dice.oneIn(2);
    const bool hasSparseIds = dice.oneIn(2);
    const bool hasGas = dice.oneIn(3);
    for (reference::Particle& particle : input.particles) {
        if (hasMasses) particle.mass = dice.among({1, 8, 64});
        if (hasSparseIds) particle.id = dice.bits();
        if (hasGas) particle.primary = !dice.oneIn(4);
    }
    if (input.particles.empty()) return;
    reference::Particle& first = input.particles.front();
    first.primary = true;
    if (hasSparseIds) first.id = ~std::uint64_t{0};
    if (hasMasses && dice.oneIn(3)) first.mass = 65536;
}

void varyOptions(Case& input, Dice& dice) {
    FinderOptions& options = input.options;
    input.box = dice.oneIn(3) ? 0 : kSide;
    input.hasVelocities = !dice.oneIn(5);
    options.minSize = dice.among({1, 2, 8, 32});
    options.minFriends = dice.among({0, 0, 0, 2, 6, 40});
    options.nKern = dice.among({12, 12, 1, 2, 5, 16, 23, 33, 64});
    options.nLink = dice.among({options.nKern, options.nKern, 1, 3, 12, 20, 64});
    options.sigma = dice.among({3.0, 3.0, 0.0, 1.0});
    options.minBound = dice.among({5, 20});
    const bool canSpread = input.hasVelocities && options.nKern > 2 && input.particles.size() > 20;
    if (canSpread && dice.oneIn(4)) options.density = DensityKind::phase;
    if (input.hasVelocities && dice.oneIn(8)) options.noiseTest = NoiseTest::bound;
    options.bound = input.hasVelocities && dice.oneIn(8);
    if (dice.oneIn(4)) options.satellites = SatelliteKind::saddle;
    // These unbind sets of any extent, and one that wraps around a box has no centre of mass.
    if (options.bound || options.noiseTest == NoiseTest::bound) input.box = 0;
}

/// Makes gas and stars of the particles that are not primary, and picks the options that concern them.
void varyBaryons(Case& input, Dice& dice) {
    const bool hasStars = !dice.oneIn(4), isWarm = !dice.oneIn(4), softeningsDiffer = dice.oneIn(2);
    std::set<int> types;
    for (reference::Particle& particle : input.particles) {
        if (!particle.primary) particle.type = hasStars && dice.oneIn(2) ? 4 : 0;
        if (particle.type == 0 && isWarm) particle.thermal = dice.among({0.0, 0.25, 2.0, 64.0});
        if (softeningsDiffer && !particle.primary) particle.softening = particle.type == 0 ? 0.25 : 0.015625;
        types.insert(particle.type);
    }
    if (types.size() < 2) return;
    FinderOptions& options = input.options;
    if (dice.oneIn(2)) options.minSizeOf = SizeCount::all;
    options.attachWithin = dice.among({2.0, 2.0, 0.5, 6.0});
    // Too few stars would have no dispersion.
    if (options.density == DensityKind::space && dice.oneIn(4)) options.peakTypes = {*types.rbegin()};
    if (dice.oneIn(6)) options.peakTypes = {0, 1, 4};
}

std::string describe(const Case& input) {
    const auto& all = input.particles;
    const FinderOptions& options = input.options;
    return fmt::format(
        "{} particles, {} secondary, {} heavy; box {}, velocities {}, link {}, min-size {}, min-friends {}, n-kern {}, "
        "n-link {}, sigma {}, phase {}, bound test {}, bound groups {}, peak types {}, attach within {}",
        all.size(), std::ranges::count(all, false, &reference::Particle::primary),
        std::ranges::count_if(all, [](const auto& one) { return one.mass != 1; }), input.box, input.hasVelocities,
        options.linkLength.value_or(0), options.minSize, options.minFriends, options.nKern, options.nLink,
        options.sigma, options.density == DensityKind::phase, options.noiseTest == NoiseTest::bound, options.bound,
        fmt::join(options.peakTypes, ","), options.attachWithin);
}

}  // namespace

std::vector<std::string> shapeNames() {
    std::vector<std::string> names;
    for (const auto& entry : shapes()) names.push_back(entry.first);
    return names;
}

Case makeCase(const std::string& shape, std::uint64_t seed) {
    std::uint64_t key = seed;
    for (const char letter : shape) key = 131 * key + letter;
    Dice dice(key);
    const Shape made = shapes().at(shape)(dice);
    Case input;
    input.box = kSide;
    input.options.linkLength = made.linkLength;
    input.options.particles = true;
    const auto speed = [&] { return std::round(1024 * dice.bell()) / 1024; };  // exact as a float
    for (const reference::Vector& point : made.points) {
        input.particles.push_back(
            {.position = point, .velocity = {speed(), speed(), speed()}, .id = input.particles.size()});
    }
    if (seed > 0) {
        varyParticles(input, dice);
        varyOptions(input, dice);
        varyBaryons(input, dice);
    }
    shuffle(input.particles, dice);
    return input;
}

void forEachCase(const std::string& shape, std::uint64_t seeds, const std::function<void(const Case&)>& check) {
    if (const char* chosen = std::getenv("ISOHALO_SEEDS")) seeds = std::stoull(chosen);
    for (std::uint64_t seed = 0; seed < seeds && !testing::Test::HasFailure(); ++seed) {
        const Case input = makeCase(shape, seed);
        SCOPED_TRACE(fmt::format("{}, seed {}: {}", shape, seed, describe(input)));
        EXPECT_NO_THROW(check(input));
    }
}

Case shuffled(Case input) {
    Dice dice(input.particles.size());
    shuffle(input.particles, dice);
    return input;
}

Case withRepeatedIds(Case input) {
    for (reference::Particle& particle : input.particles) particle.id %= 7;
    return input;
}

reference::World worldOf(const Case& input) {
    const FinderOptions& options = input.options;
    return {input.particles,
            {.box = input.box,
             .linkLength = options.linkLength.value_or(0),
             .minSize = static_cast<int>(options.minSize),
             .minFriends = options.minFriends,
             .bound = options.bound,
             .nKern = options.nKern,
             .nLink = options.nLink,
             .sigma = options.sigma,
             .phase = options.density == DensityKind::phase,
             .boundNoiseTest = options.noiseTest == NoiseTest::bound,
             .minBound = static_cast<int>(options.minBound),
             .gravity = kGravity,
             .softening = kSoftening,
             .grown = options.satellites == SatelliteKind::grown,
             .countsAll = options.minSizeOf == SizeCount::all,
             .attachWithin = options.attachWithin}};
}

reference::World peakWorldOf(const Case& input) {
    return worldOf(input).withPeakTypes(input.options.peakTypes.empty() ? std::vector{1, 4} : input.options.peakTypes);
}

Result run(const Case& input, Job job, const RunOptions& where) {
    static const reference::Particle kAbsent;
    const reference::Particle& first = input.particles.empty() ? kAbsent : input.particles.front();
    const auto field = [](const auto* value) {
        ArrayView view = packed(value);
        view.rowStride = sizeof(reference::Particle);
        return view;
    };
    ParticleArrays arrays{.count = input.particles.size(), .positions = field(first.position.data())};
    arrays.ids = field(&first.id);
    arrays.types = field(&first.type);
    arrays.quantities[static_cast<int>(Quantity::internalEnergy)] = field(&first.thermal);
    if (input.hasVelocities) arrays.velocities = field(first.velocity.data());
    if (std::ranges::any_of(input.particles, [](const auto& one) { return one.mass != 1; })) {
        arrays.masses = field(&first.mass);
    }
    SnapshotInfo description;
    description.boxSize = input.box;
    description.softening = kSoftening;
    for (const reference::Particle& one : input.particles) description.typeSoftening[one.type] = one.softening;
    description.units.gravity = kGravity;
    const auto snapshot = viewArraysAs(arrays, description);
    FinderOptions options = input.options;
    options.haloTree = job == Job::findByGroup ? HaloTreeKind::groups : HaloTreeKind::whole;
    Result result;
    result.summary = job == Job::fof ? fof(*snapshot, result.catalogue, options, where)
                                     : find(*snapshot, result.catalogue, options, where);
    return result;
}

}  // namespace isohalo::test
