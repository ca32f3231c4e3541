#include "track/series.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <set>
#include <sstream>

#include "io/failure.hpp"
#include "io/input_file.hpp"
#include "io/readers.hpp"
#include "options/table.hpp"
#include "ranks/gather_texts.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

u64 fingerprintOfSnapshot(Snapshot& snapshot) {
    constexpr u64 kSampleSize = 256;
    const SnapshotInfo& info = snapshot.info();
    const Cosmology& c = info.cosmology;
    const std::array header{info.time,          info.boxSize,          info.softening,     c.scaleFactor,
                            c.omegaMatter,      c.omegaLambda,         c.hubbleParam,      c.expansionRate(),
                            info.units.gravity, info.units.lengthInCm, info.units.massInG, info.units.hubbleConstant};
    std::string text = fmt::format("{} {}", fmt::join(header, " "), fmt::join(info.counts, " "));
    if (info.boxSides) text += fmt::format(" {}", fmt::join(info.sides(), " "));
    for (int type = 0; type < kMaxTypes; ++type) {
        const std::size_t count = std::min(kSampleSize, info.counts[type]);
        if (count == 0) continue;
        std::vector<double> positions(3 * count);
        std::vector<float> velocities(3 * count);
        std::vector<u64> ids(count);
        std::vector<double> masses(count);
        snapshot.read(type, 0, count, {positions, velocities, ids, masses});
        text += fmt::format(" {} {} {} {}", fmt::join(positions, " "), fmt::join(velocities, " "), fmt::join(ids, " "),
                            fmt::join(masses, " "));
    }
    return fingerprintOf(text);
}

/// It leaves out the names, so that a snapshot that was moved keeps its stamp. 0 where there is no such file.
u64 stampOf(const fs::path& snapshot) {
    if (!io::isFile(snapshot)) return 0;
    std::string text;
    for (const fs::path& file : filesOfSnapshot(snapshot)) {
        std::error_code gone;
        text += fmt::format("{} {} ", fs::file_size(file, gone),
                            fs::last_write_time(file, gone).time_since_epoch().count());
    }
    return fingerprintOf(text);
}

/// Initial conditions and the like lie beside the outputs. The series is the snapshots whose names differ only in
/// digits.
std::vector<fs::path> seriesAmong(const std::vector<fs::path>& found, const fs::path& folder, Observer* observer) {
    std::map<std::string, std::vector<fs::path>> byName;
    for (const fs::path& file : found) {
        std::string name = file.lexically_relative(folder).string();
        std::erase_if(name, [](unsigned char letter) { return std::isdigit(letter) != 0; });
        byName[name].push_back(file);
    }
    const auto size = [](const auto& entry) { return entry.second.size(); };
    const std::vector<fs::path>& series = std::ranges::max_element(byName, {}, size)->second;
    if (series.size() == 1) return found;
    for (const auto& entry : byName) {
        const std::vector<fs::path>& other = entry.second;
        if (&other == &series) continue;
        if (other.size() > 1) {
            io::reject(folder.string(), "this folder holds several series, as of {} and {}; name the snapshots of one",
                       series.front().string(), other.front().string());
        }
        if (observer != nullptr) {
            observer->notice(fmt::format("{} is left out, since it is not named like {}", other.front().string(),
                                         series.front().filename().string()));
        }
    }
    return series;
}

RunOptions observedBy(RunOptions run, Observer* observer) {
    run.observer = observer;
    return run;
}

Frame frameOfSnapshot(const fs::path& path, const TrackJob& job) {
    const std::unique_ptr<Snapshot> snapshot = openSnapshot(path, job.input, job.run);
    const SnapshotInfo& info = snapshot->info();
    if (!info.hasVelocities) io::reject(path.string(), "tracking needs velocities, and there are none");
    requireRoom(*snapshot, job.finder, job.run, job.run.device, workOfTracking(job.options));
    Ranks& ranks = ranksOf(job.run);
    const auto marks =
        ranks.rank() == 0 ? std::array{fingerprintOfSnapshot(*snapshot), stampOf(info.path)} : std::array<u64, 2>{};
    const auto [fingerprint, stamp] = gatherOne(ranks, marks).front();
    return {.path = info.path,
            .ownNumber = info.number,
            .time = info.time,
            .box = info.sides(),
            .comoving = info.cosmology.comoving,
            .particles = info.particleCount(),
            .fingerprint = fingerprint,
            .stamp = stamp};
}

}  // namespace

FinderOptions forTracking(FinderOptions finder) {
    if (finder.haloTree == HaloTreeKind::automatic) finder.haloTree = HaloTreeKind::groups;
    return finder;
}

Work workOfTracking(const TrackOptions& options) {
    return {.withTree = true, .tracesMembers = !options.sortedSnapshot.empty(), .followsTracks = true};
}

u64 fingerprintOfInput(const InputOptions& input) {
    Settings settings{.input = input};
    std::set<std::string> given;
    for (const Option& option : optionsOf(settings, "read").all) {
        if (!option.typed().empty()) given.insert(option.name() + "=" + option.typed());
    }
    return fingerprintOf(fmt::format("{}", fmt::join(given, " ")));
}

std::vector<fs::path> listSnapshots(const std::vector<fs::path>& paths, const std::vector<fs::path>& outputs,
                                    const RunOptions& run) {
    if (paths.empty()) throw InputError("tracking needs at least one snapshot");
    Ranks& ranks = ranksOf(run);
    std::string names;  // each ends with a zero
    for (std::size_t i = 0; ranks.rank() == 0 && i < paths.size(); ++i) {
        std::error_code unreadable;  // opening it reports that
        std::vector<fs::path> found;
        if (fs::is_directory(paths[i], unreadable)) found = io::snapshotsIn(paths[i]);
        std::erase_if(found, [&](const fs::path& file) { return std::ranges::count(outputs, resolvedPath(file)) > 0; });
        for (const fs::path& file : found.empty() ? std::vector{paths[i]} : seriesAmong(found, paths[i], run.observer))
            names += file.string() + '\0';
    }
    std::istringstream told(textOfFirstRank(ranks, names));
    std::vector<fs::path> listed;
    for (std::string name; std::getline(told, name, '\0');) listed.emplace_back(name);
    return listed;
}

OpenFrame::OpenFrame(const Frame& frame, const TrackJob& job, Observer* observer)
    : OpenFrame(openSnapshot(frame.path, job.input, job.run), job, observer) {}

OpenFrame::OpenFrame(std::unique_ptr<Snapshot> opened, const TrackJob& job, Observer* observer)
    : run(observedBy(job.run, observer)),
      stages(observer),
      snapshot(std::move(opened)),
      setup(describe(*snapshot, job.finder, run, Scope::loading)) {}

std::vector<fs::path> filesOfSnapshot(const fs::path& path) {
    // A RAMSES output is its folder.
    if (path.filename().string().starts_with("info_") && path.extension() == ".txt")
        return io::filesIn(resolvedPath(path).parent_path());
    const io::PartName name(path);
    std::vector<fs::path> files;
    while (io::isFile(name.sibling(files.size()))) files.push_back(name.sibling(files.size()));
    if (!name.part || *name.part >= files.size()) files.push_back(path);
    if (const fs::path ids = path.string() + ".iord"; io::isFile(ids)) files.push_back(ids);
    return files;
}

std::vector<Frame> openFrames(const std::vector<fs::path>& paths, const Checkpoint& earlier, const TrackJob& job) {
    Ranks& ranks = ranksOf(job.run);
    std::vector<u64> stamps;
    for (std::size_t i = 0; ranks.rank() == 0 && i < paths.size(); ++i) stamps.push_back(stampOf(paths[i]));
    stamps = gatherAll(ranks, stamps);
    const bool readsAlike = earlier.inputOptions == fingerprintOfInput(job.input);
    std::vector<Frame> frames;
    for (std::size_t i = 0; i < paths.size(); ++i) {
        const fs::path path = recordedPathOf(paths[i].has_filename() ? paths[i] : paths[i].parent_path());
        const auto known = std::ranges::find_if(
            earlier.frames, [&](const Frame& frame) { return frame.path == path || frame.path.parent_path() == path; });
        const bool isKnown = known != earlier.frames.end();
        if (isKnown && stamps[i] == 0) continue;
        Frame& frame = frames.emplace_back(
            isKnown && readsAlike && stamps[i] == known->stamp ? *known : frameOfSnapshot(paths[i], job));
        if (stamps[i] != 0) frame.path = paths[i];
        frame.isGiven = true;
    }
    orderFrames(frames);
    return frames;
}

}  // namespace isohalo
