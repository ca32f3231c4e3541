// The table of options. A row gives the flag, the key of --config, Python's keyword and its type, the check, the
// attribute in /Parameters, a part of the checkpoint's fingerprint, and the row in the manual (scripts/tables).
#include "options/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/sides.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

Limit atLeast(int lowest) {
    return {[=](double x) { return x >= lowest; }, fmt::format("{} or more", lowest)};
}

Limit between(int lowest, int highest) {
    return {[=](double x) { return x >= lowest && x <= highest; }, fmt::format("{} to {}", lowest, highest)};
}

bool isPositive(double x) { return std::isfinite(x) && x > 0; }
Limit positive() { return {isPositive, "a finite number above 0"}; }
Limit positiveInput() { return {isPositive, "above 0 and finite", "{0}: must be {2}, not {1}"}; }
Limit notNegative() {
    return {[](double x) { return x == 0 || isPositive(x); }, "a finite number, 0 or more"};
}

/// The 0 of a count or a size stands for an option that was not given, and cannot be typed.
Option& addCount(OptionList& list, const std::string& syntax, int& count, int most, const std::string& help) {
    Option& option = list.add(syntax, count, help);
    option.parse = [&count, most](const std::string& text) { count = static_cast<int>(parseInteger(text, 1, most)); };
    return option;
}

Option& addSize(OptionList& list, const std::string& syntax, std::uint64_t& bytes, const std::string& help) {
    Option& option = list.add(syntax, bytes, help).inPython("int | str");
    option.parse = [&bytes](const std::string& text) { bytes = parseSize(text); };
    option.value = [&bytes] { return static_cast<std::int64_t>(bytes); };
    return option;
}

Option& addBox(OptionList& list, InputOptions& input) {
    const auto parse = [&input](const std::string& text) {
        std::vector<double> sides;
        parseInto(text, sides);
        if (sides.size() != 1 && sides.size() != 3) throw InputError("one side, or three with commas");
        input.box = sides.size() == 1 ? std::optional(sides[0]) : std::nullopt;
        input.boxSides = input.box ? std::nullopt : std::optional(Sides{sides[0], sides[1], sides[2]});
    };
    Option& option = list.addParser("--box L", parse, "The data is periodic, with this side, or with the sides X,Y,Z");
    option.value = [&input] { return input.sides() ? numberOrList<Attribute>(*input.sides()) : ""; };
    return option.inPython("float | Sequence[float]");
}

void addInput(OptionList& list, InputOptions& input) {
    addBox(list, input).within(positiveInput()).aloneSets("box");
    list.add("--open", input.open, "The data is not periodic").aloneSets("box");
    list.add("--softening E", input.softening, "Comoving Plummer softening [the file's, else mean spacing / 30]")
        .within(positiveInput());
    list.add("--raw TYPE", input.raw, "The file is bare little-endian x y z of this NumPy type, such as float32");
    list.add("--columns NAMES", input.columns, "Of a table or an array, such as id,x,y,z,- where - skips one")
        .inPython("str | Sequence[str]");
    list.add("--length-unit UNIT", input.lengthUnit, "Such as kpc/h, Mpc or '3.0857e21 cm'");
    list.add("--mass-unit UNIT", input.massUnit, "Such as '1e10 Msun/h'");
    list.add("--velocity-unit UNIT", input.velocityUnit, "Such as km/s");
    list.add("--velocity-convention NAME", input.velocityConvention,
             "peculiar, gadget (peculiar / sqrt(a)) or comoving (peculiar / a)")
        .inPython("Literal['peculiar', 'gadget', 'comoving']");
    list.add("--gravity G", input.gravity, "Newton's constant in the snapshot's units").within(positiveInput());
    list.add("--particle-mass M", input.particleMass, "For particles without one in the file").within(positiveInput());
    list.add("--comoving", input.comoving, "The run is cosmological").aloneSets("comoving");
    list.add("--no-comoving", input.comoving, "The run is not cosmological").aloneSets("comoving").parse =
        [&input](const std::string& text) { input.comoving = parseTruth(text) ? false : input.comoving; };
    list.add("--scale-factor A", input.scaleFactor, "The scale factor; implies --comoving").within(positiveInput());
    list.add("--omega-matter X", input.omegaMatter, "Omega_m today").within(positiveInput());
    list.add("--omega-lambda X", input.omegaLambda, "Omega_Lambda today")
        .within({[](double x) { return std::isfinite(x); }, "finite", "{0}: must be {2}"});
    list.add("--hubble-param X", input.hubbleParam, "Little h").within(positiveInput());
}

Limit particleTypes() {
    Limit limit = between(0, kMaxTypes - 1);
    limit.message.insert(0, "a type in ");
    return limit;
}

void addGroups(OptionList& list, FinderOptions& finder) {
    list.add("--types 1,4", finder.types, "Primary particle types [1 if present, else all]").within(particleTypes());
    list.add("-b B", finder.b, "Linking length in mean spacings").within(positive()).aloneSets("link");
    list.add("--link-length H", finder.linkLength, "The linking length itself").within(positive()).aloneSets("link");
    list.add("--min-density RHO", finder.minDensity, "Link two particles where they reach this density")
        .within(positive())
        .aloneSets("link")
        .recordedAs("MinDensity");
    list.add("--min-size N", finder.minSize, "Fewest particles in a group").within(atLeast(1)).recordedAs("MinSize");
    list.add("--min-size-of primary|all", finder.minSizeOf, "Which members count towards --min-size")
        .recordedAs("MinSizeOf")
        .formerly("primary");
    list.add("--attach-within D", finder.attachWithin,
             "Other types join their nearest primary within D linking lengths")
        .within(notNegative())
        .recordedAs("AttachWithin")
        .formerly("2");
    list.add("--min-friends N", finder.minFriends, "Keep only groups with a member that has N friends [off]")
        .within(atLeast(0))
        .recordedAs("MinFriends");
    list.add("--bound", finder.bound, "Keep only the bound members of each group").recordedAs("Bound");
    list.add("--no-thermal", finder.thermal, "Unbind gas without its thermal energy")
        .recordedAs("Thermal")
        .formerly("false");
    list.add("--theta T", finder.theta, "Opening angle of the tree for large halos' potential").within(between(0, 1));
}

void addSubhalos(OptionList& list, FinderOptions& finder) {
    const Limit neighbours = between(1, 64);
    list.add("--peak-types 1,4", finder.peakTypes, "Types among which peaks are sought [the primary ones and stars]")
        .within(particleTypes())
        .recordedAs("PeakTypes")
        .formerly("");
    list.add("--n-kern N", finder.nKern, "Neighbours that give a density").within(neighbours).recordedAs("NKern");
    list.add("--n-link N", finder.nLink, "Neighbours that a particle links to").within(neighbours).recordedAs("NLink");
    list.add("--sigma N", finder.sigma, "Height of a genuine peak above its overlap, in standard errors")
        .within(notNegative())
        .recordedAs("Sigma");
    list.add("--density space|phase", finder.density, "Density in space or in phase space").recordedAs("Density");
    list.add("--noise-test sigma|bound", finder.noiseTest, "A peak is genuine by its height, or by being bound")
        .recordedAs("NoiseTest");
    list.add("--min-peak D", finder.minPeak, "Leave out peaks under D times the mean density [off]")
        .within(notNegative())
        .recordedAs("MinPeak");
    list.add("--min-bound N", finder.minBound, "Fewest bound particles in a subhalo")
        .within(atLeast(2))
        .recordedAs("MinBound");
    list.add("--halo-tree auto|whole|groups", finder.haloTree,
             "One halo tree of all particles, or one for each group; auto takes groups from 2^31 particles, or with "
             "stars")
        .recordedAs("HaloTree")
        .formerly("auto");
}

void addSatellites(OptionList& list, FinderOptions& finder) {
    list.add("--satellites grown|saddle", finder.satellites,
             "A satellite takes all that it binds, or ends where its density meets its host's")
        .recordedAs("Satellites")
        .formerly("saddle");
    list.add("--no-binding", finder.binding, "Take the saddle candidates as subhalos; needs no velocities")
        .recordedAs("Binding")
        .formerly("true");
}

void addProperties(OptionList& list, FinderOptions& finder) {
    Option& apertures =
        list.add("--apertures RADII", finder.apertures, "Radii of the apertures in physical kpc, or none")
            .within(positive())
            .recordedAs("Apertures")
            .formerly("30,50");
    apertures.parse = [&radii = finder.apertures](const std::string& text) {
        radii.clear();
        if (!text.empty() && text != "none") parseInto(text, radii);
    };
    list.add("--properties LIST", finder.properties,
             "Sets (default, all, none, groups, bound, apertures, projected, spheres), properties, columns, and "
             "sum:NAME or mean:NAME of a dataset [default]")
        .inPython("str | Sequence[str]")
        .recordedAs("Properties")
        .formerly("");
    list.add("--profiles", finder.profiles, "Add /Profile, with each group's mass by radius and type")
        .recordedAs("Profiles")
        .formerly("false");
}

void addStreaming(OptionList& list, StreamOptions& stream) {
    list.add("--sketch count|pick-drop|exact", stream.sketch, "How heavy cells are found").recordedAs("Sketch");
    list.add("--cell SIZE", stream.cell, "Side of a cell in the snapshot's units [1 Mpc/h]").within(positive());
    list.add("--top K", stream.top, "Groups to report, and cells of each grid")
        .within(between(1, 1'000'000))
        .recordedAs("Top");
    list.add("--seed N", stream.seed, "Seed of the sketch's hashes and picks").recordedAs("Seed");
    addSize(list, "--sketch-size SIZE", stream.sketchSize, "Memory of all grids' sketches [from --top and --memory]")
        .within({[](double x) { return x == 0 || (x >= 0x1p10 && x <= 0x1p33); }, "1KiB to 8GiB",
                 "{0} is {1} bytes, but must be {2}"});
    list.add("--no-shift", stream.shift, "Leave out the seven grids shifted by half a cell").recordedAs("Shift");
    list.add("--cells-only", stream.cellsOnly, "Stop before the groups; SNAPSHOT may then be - or a named pipe");
    list.add("--velocity", stream.velocity, "Find cells in which two halos pass through each other");
}

void addTracking(OptionList& list, TrackOptions& track) {
    addCount(list, "--full-every K", track.fullEvery, std::numeric_limits<int>::max(),
             "Frames from one full find to the next [one in each dynamical time]")
        .within({atLeast(0).holds, "1 or more"});
}

void addTrackOutput(OptionList& list, TrackOptions& track) {
    list.add("--force", track.overwrite, "Replace another run in the folder, or a damaged one");
    addCount(list, "--files N", track.files, kMostFiles,
             "Write groups_NNN/ with N files for each frame [one file; many from 2^31 particles]")
        .within({between(0, kMostFiles).holds, between(1, kMostFiles).words});
    list.add("--csv FILE", track.groupCsv, "Also write each frame's groups as a table, as FILE_NNN or into a folder");
    list.add("--subhalo-csv FILE", track.subhaloCsv, "Likewise the subhalos");
    list.add("--sorted-snapshot FILE", track.sortedSnapshot, "Likewise the snapshot sorted by group");
    list.add("--offsets FILE", track.offsets, "Likewise illustris_python's offsets into that copy");
}

void addResources(OptionList& list, RunOptions& run) {
    list.add("--device auto|cpu|cuda", run.device, "Where to compute");
    addCount(list, "--threads N", run.threads, 4096, "CPU threads [all cores]");
    addSize(list, "--memory SIZE", run.memory, "Memory budget, such as 512MiB [none]");
    list.add("--scratch DIR", run.scratch, "Folder for pages under --memory [the temporary folder]");
}

}  // namespace

OptionList optionsOf(Settings& settings, std::string_view call) {
    OptionList list;
    const auto section = [&](const char* title, const std::vector<std::string_view>& calls) {
        list.section = title;
        return call.empty() || std::ranges::count(calls, call) > 0;
    };
    const std::vector<std::string_view> finders{"fof", "find", "stream", "track"};
    list.section = "Input";
    addInput(list, settings.input);
    if (section("Groups", finders)) addGroups(list, settings.finder);
    if (section("Subhalos", {"find", "track"})) addSubhalos(list, settings.finder);
    if (section("Satellites", {"find", "track"})) addSatellites(list, settings.finder);
    if (section("Properties", {"find", "track"})) addProperties(list, settings.finder);
    if (section("Streaming", {"stream"})) addStreaming(list, settings.stream);
    if (section("Tracking", {"track"})) addTracking(list, settings.track);
    if (section("Contents", finders)) {
        list.add("--particles", settings.finder.particles, "Add /Particles, with a row for every particle");
    }
    // The sections from here on change no dataset, and stay out of the fingerprint.
    if (section("Resources", finders)) addResources(list, settings.run);
    if (section("Output", {"track"})) addTrackOutput(list, settings.track);
    return list;
}

}  // namespace isohalo
