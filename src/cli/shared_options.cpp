#include "cli/shared_options.hpp"

namespace isohalo::cli {
namespace {

constexpr int kMaxThreads = 4096;

}  // namespace

void declareInput(OptionList& options, InputOptions& input) {
    options.section("Input");
    options.value("--box", "L", input.box, "Side of the periodic box, in place of the file's");
    options.flag("--open", input.open, "Do not wrap at the box's faces");
    options.exclusive({"--box", "--open"});
    options.value("--softening", "E", input.softening, "Comoving Plummer softening [the file's, else spacing / 30]");
    options.value("--raw", "TYPE", input.raw, "The file is bare x y z values of this type, such as float32");
    options.value("--columns", "NAMES", input.columns, "Names for the columns of a table or array, such as id,x,y,z,-");

    options.section("Units and cosmology (what the stored numbers mean, in place of the file's word)");
    options.value("--length-unit", "UNIT", input.lengthUnit, "Such as kpc/h, Mpc or '3.0857e21 cm'");
    options.value("--mass-unit", "UNIT", input.massUnit, "Such as '1e10 Msun/h'");
    options.value("--velocity-unit", "UNIT", input.velocityUnit, "Such as km/s");
    options.value("--velocity-convention", "NAME", input.velocityConvention,
                  "peculiar, gadget (peculiar / sqrt(a)) or comoving (peculiar / a)");
    options.value("--gravity", "G", input.gravity, "The gravitational constant in the snapshot's units");
    options.value("--particle-mass", "M", input.particleMass, "For particles that have none in the file");
    options.flag(
        "--comoving", [&input](bool set) { input.comoving = set; }, "The run is cosmological");
    options.flag(
        "--no-comoving", [&input](bool set) { input.comoving = set ? std::optional(false) : input.comoving; },
        "The run is not cosmological");
    options.exclusive({"--comoving", "--no-comoving"});
    options.value("--scale-factor", "A", input.scaleFactor, "The scale factor; implies --comoving");
    options.value("--omega-matter", "X", input.omegaMatter, "Omega_m today");
    options.value("--omega-lambda", "X", input.omegaLambda, "Omega_Lambda today");
    options.value("--hubble-param", "X", input.hubbleParam, "Little h");
}

void declareGroups(OptionList& options, FinderOptions& finder) {
    options.section("Groups");
    options.value("--types", "1,4", finder.types, "Primary particle types [1 where there is one, else all]");
    options.value("-b", "B", finder.b, "Linking length in mean spacings");
    options.value("--link-length", "H", finder.linkLength, "Linking length in the snapshot's units");
    options.value("--min-density", "RHO", finder.minDensity, "Link two particles where they reach this density");
    options.exclusive({"-b", "--link-length", "--min-density"});
    options.value("--min-size", "N", finder.minSize, "Fewest primary particles in a group");
    options.value("--min-friends", "N", finder.minFriends, "Keep only groups with a member that has N friends");
    options.flag("--bound", finder.bound, "Keep only the bound members of each group");
    options.value("--theta", "T", finder.theta, "Opening angle of the potential's tree");
}

void declareSubhalos(OptionList& options, FinderOptions& finder) {
    options.section("Subhalos");
    options.value("--n-kern", "N", finder.nKern, "Neighbours that give a particle's density");
    options.value("--n-link", "N", finder.nLink, "Neighbours that a particle is linked to");
    options.value("--sigma", "N", finder.sigma, "Height of a genuine peak above its overlap, in standard errors");
    options.choice("--density", finder.density, {{"space", DensityKind::space}, {"phase", DensityKind::phase}},
                   "Density in space or in phase space");
    options.choice("--noise-test", finder.noiseTest, {{"sigma", NoiseTest::sigma}, {"bound", NoiseTest::bound}},
                   "What makes a peak genuine");
    options.value("--min-peak", "D", finder.minPeak, "Leave out peaks under D times the mean density");
    options.value("--min-bound", "N", finder.minBound, "Fewest bound particles in a subhalo");
}

void declareStream(OptionList& options, StreamOptions& stream) {
    options.section("Streaming");
    options.choice("--sketch", stream.sketch,
                   {{"count", SketchKind::count}, {"pick-drop", SketchKind::pickDrop}, {"exact", SketchKind::exact}},
                   "How heavy cells are found");
    options.value("--cell", "SIZE", stream.cell, "Side of a cell in the snapshot's units [1 Mpc/h]");
    options.value("--top", "K", stream.top, "Groups to report, and cells of each grid");
    options.value("--seed", "N", stream.seed, "Of the sketch's hashes and picks");
    options.size("--sketch-size", stream.sketchSize, "Memory of the sketch [from --top and --memory]");
    options.flag(
        "--no-shift", [&stream](bool set) { stream.shift = !set; },
        "Leave out the seven grids that are shifted by half a cell");
    options.flag("--cells-only", stream.cellsOnly, "Stop before the groups; SNAPSHOT may then be - or a pipe");
    options.flag("--velocity", stream.velocity, "Find cells in which two halos pass through each other");
}

void declareRun(OptionList& options, RunOptions& run) {
    options.section("Resources (none changes the catalogue)");
    options.choice("--device", run.device, {{"auto", Device::automatic}, {"cpu", Device::cpu}, {"cuda", Device::cuda}},
                   "Where to compute");
    options.custom(
        "--threads", "N",
        [&run](const std::string& text) { run.threads = static_cast<int>(parseInteger(text, 1, kMaxThreads)); },
        "CPU threads [all cores]");
    options.size("--memory", run.memory, "Memory budget, such as 512MiB [none]");
    options.value("--scratch", "DIR", run.scratch, "Folder for pages under --memory [the temporary folder]");
}

}  // namespace isohalo::cli
