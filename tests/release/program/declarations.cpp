// Each struct of version 0.1.0, filled by position and read by name: so a member that moves, goes or changes its type
// is noticed, and one that is added at the end is not. Then the defaults, and the small functions.
#include <isohalo/arrays.hpp>
#include <isohalo/mock.hpp>
#include <isohalo/stream.hpp>
#include <isohalo/track.hpp>

#include "user.hpp"

namespace isohalo::user {
namespace {

static_assert(kMaxTypes == 7);
static_assert(std::is_base_of_v<std::runtime_error, Error> && std::is_base_of_v<Error, InputError> &&
              std::is_base_of_v<Error, OutOfMemory> && std::is_base_of_v<Error, FailedElsewhere>);
static_assert(scalarOf<float>() == Scalar::float32 && scalarOf<double>() == Scalar::float64 &&
              scalarOf<std::int8_t>() == Scalar::int8 && scalarOf<std::uint8_t>() == Scalar::uint8 &&
              scalarOf<std::int16_t>() == Scalar::int16 && scalarOf<std::uint16_t>() == Scalar::uint16 &&
              scalarOf<std::int32_t>() == Scalar::int32 && scalarOf<std::uint32_t>() == Scalar::uint32 &&
              scalarOf<std::int64_t>() == Scalar::int64 && scalarOf<std::uint64_t>() == Scalar::uint64);

void checkDescriptions() {
    const Cosmology c{true, 0.5, 0.25, 0.75, 0.7, -0.9, 0.1};
    CHECK(c.comoving && c.scaleFactor == 0.5 && c.omegaMatter == 0.25 && c.omegaLambda == 0.75);
    CHECK(c.hubbleParam == 0.7 && c.w0 == -0.9 && c.wa == 0.1);
    CHECK(near(Cosmology{true, 0.5, 0.25, 0.75}.expansionRate(), std::sqrt(2.75)) && Cosmology{}.expansionRate() == 0);

    const Units u{2, 3, 4, true, 5, 6};
    CHECK(u.lengthInCm == 2 && u.massInG == 3 && u.velocityInCmPerS == 4 && u.perH);
    CHECK(u.gravity == 5 && u.hubbleConstant == 6 && Units{}.gravity == 1);

    const SnapshotInfo s{"path", "format", 2, 7, {3, 4}, {0.5, 1.5}, true, 8.5, -4.5, 0.25, 0.125, c, u, {"said"}};
    CHECK(s.path == "path" && s.format == "format" && s.number == 2 && s.typeCount == 7 && s.counts[1] == 4);
    CHECK(s.typeMass[1] == 1.5 && s.hasVelocities && s.boxSize == 8.5 && s.boxOrigin == -4.5 && s.time == 0.25);
    CHECK(s.softening == 0.125 && s.cosmology.wa == 0.1 && s.units.gravity == 5 && s.assumptions.at(0) == "said");
    CHECK(s.particleCount() == 7);

    const InputOptions i{1.5, true, 2.5, "l", "m", "v", "c", 3.5, 4.5, false, 5.5, 6.5, 7.5, 8.5, "raw", "x"};
    CHECK(i.box == 1.5 && i.open && i.softening == 2.5 && i.lengthUnit == "l" && i.massUnit == "m");
    CHECK(i.velocityUnit == "v" && i.velocityConvention == "c" && i.gravity == 3.5 && i.particleMass == 4.5);
    CHECK(i.comoving == false && i.scaleFactor == 5.5 && i.omegaMatter == 6.5 && i.omegaLambda == 7.5);
    CHECK(i.hubbleParam == 8.5 && i.raw == "raw" && i.columns == "x");
}

void checkOptions() {
    const FinderOptions f{{1, 4},           0.3,   1.5, 2.5, 40,  3, true, 16, 10, 2.25, DensityKind::phase,
                          NoiseTest::bound, 178.5, 25,  0.4, true};
    CHECK(f.types.at(1) == 4 && f.b == 0.3 && f.linkLength == 1.5 && f.minDensity == 2.5 && f.minSize == 40);
    CHECK(f.minFriends == 3 && f.bound && f.nKern == 16 && f.nLink == 10 && f.sigma == 2.25 && f.minPeak == 178.5);
    CHECK(f.density == DensityKind::phase && f.noiseTest == NoiseTest::bound);
    CHECK(f.minBound == 25 && f.theta == 0.4 && f.particles);
    const FinderOptions plain;
    CHECK(plain.b == 0.2 && plain.minSize == 32 && plain.minBound == 20 && !plain.bound && !plain.particles);
    CHECK(plain.density == DensityKind::space && plain.noiseTest == NoiseTest::sigma);

    Observer deaf;
    deaf.notice("unheard");
    deaf.progress("unheard", 0.5);
    const std::unique_ptr<Ranks> ranks = joinRanks();
    const RunOptions r{Device::cuda, 3, 4, "scratch", &deaf, ranks.get()};
    CHECK(r.device == Device::cuda && r.threads == 3 && r.memory == 4 && r.scratch == "scratch");
    CHECK(r.observer == &deaf && r.ranks == ranks.get() && RunOptions{}.device == Device::automatic);

    for (const bool flag : {false, true}) {
        const StreamOptions s{SketchKind::pickDrop, 1.5, 2, 3, 4, flag, true, !flag};
        CHECK(s.sketch == SketchKind::pickDrop && s.cell == 1.5 && s.top == 2 && s.seed == 3 && s.sketchSize == 4);
        CHECK(s.shift == flag && s.cellsOnly && s.velocity == !flag);
    }
    CHECK(StreamOptions{}.sketch == SketchKind::count);
    const TrackOptions t{5, true};
    CHECK(t.fullEvery == 5 && t.overwrite);

    validate(plain);
    validate(StreamOptions{});
    validate(t);
    CHECK(throws<InputError>([] { validate(FinderOptions{{}, -1}); }));
    CHECK(throws<InputError>([] { validate(StreamOptions{SketchKind::exact, -1}); }));
    CHECK(throws<InputError>([] { validate(TrackOptions{-1}); }));
}

void checkResults() {
    const Summary s{1, 2, 3, 4, 5, 6, 7.5, "cpu", {{"total", 8.5}}, {{"pages", 9}}};
    CHECK(s.particles == 1 && s.groups == 2 && s.groupedParticles == 3 && s.largestGroup == 4 && s.subhalos == 5);
    CHECK(s.treeNodes == 6 && s.linkLength == 7.5 && s.device == "cpu");
    CHECK(s.seconds.back().second == 8.5 && s.counts.at("pages") == 9);
    const TrackedFrame f{"in", "out", 0.5, true, 3};
    CHECK(f.snapshot == "in" && f.catalogue == "out" && f.time == 0.5 && f.full && f.subhalos == 3);
    const TrackSummary t{s, {f}};
    CHECK(t.summary.groups == 2 && t.frames.size() == 1);

    const Column c{"Table/Pairs", 2, "km/s", "Two a row", Values{std::vector<std::int32_t>{1, 2, 3, 4}}};
    CHECK(c.name == "Table/Pairs" && c.width == 2 && c.unit == "km/s" && c.description == "Two a row" && c.rows() == 2);
    const std::span<const std::int32_t> values = std::get<std::vector<std::int32_t>>(c.values);
    const ColumnView v{c.name, 2, c.unit, c.description, values};
    CHECK(v.name == c.name && v.width == 2 && v.unit == c.unit && v.description == c.description && v.rows() == 2);
    CHECK(v.copy() == c && std::get<std::span<const std::int32_t>>(ColumnView::of(c).values).data() == values.data());

    CHECK(FailedElsewhere(2).exitCode == 2 && std::string(OutOfMemory("full").what()) == "full");
}

void checkArraysAndMocks() {
    const std::vector<float> xyz(6);
    const ArrayView v{xyz.data(), Scalar::float32, 12, 4};
    for (const ArrayView& view : {v, packed(xyz, 3), packed(xyz.data(), 3)}) {
        CHECK(view.data == xyz.data() && view.scalar == Scalar::float32);
        CHECK(view.rowStride == 12 && view.columnStride == 4);
    }
    const auto at = [&](int i) { return packed(&xyz[i]); };
    const ParticleArrays a{2, at(0), at(1), at(2), at(3), at(4)};
    CHECK(a.count == 2 && a.positions.data == xyz.data() && a.velocities.data == &xyz[1] && a.ids.data == &xyz[2]);
    CHECK(a.masses.data == &xyz[3] && a.types.data == &xyz[4]);

    const MockObject o{MockKind::stream, 2, 3, {4, 5, 6}, {7, 8, 9}, 1.5, 2.5, 3.5, 4.5, 10, 11, 12};
    CHECK(o.kind == MockKind::stream && o.particles == 2 && o.parent == 3 && o.position[0] == 4 && o.velocity[0] == 7);
    CHECK(o.radius == 1.5 && o.concentration == 2.5 && o.dispersion == 3.5 && o.length == 4.5);
    CHECK(o.birthFrame == 10 && o.mergeFrame == 11 && o.ejectFrame == 12);
    const MockScene s{1.5, 2, 0.5, 3, 0.25, 0.125, 4, {o}};
    CHECK(s.box == 1.5 && s.particles == 2 && s.scaleFactor == 0.5 && s.frames == 3 && s.frameStep == 0.25);
    CHECK(s.softening == 0.125 && s.seed == 4 && s.objects.size() == 1);
}

}  // namespace

void checkDeclarations() {
    checkDescriptions();
    checkOptions();
    checkResults();
    checkArraysAndMocks();
}

}  // namespace isohalo::user
