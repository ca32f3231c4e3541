#include "track/frames.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/math.hpp"
#include "isohalo/error.hpp"
#include "pipeline/memory.hpp"
#include "ranks/gather.hpp"

namespace isohalo {
namespace {

u64 fingerprintOfSnapshot(Snapshot& snapshot) {
    constexpr u64 kSampleSize = 256;
    const SnapshotInfo& info = snapshot.info();
    const Cosmology& c = info.cosmology;
    const std::array header{info.time,          info.boxSize,          info.softening,     c.scaleFactor,
                            c.omegaMatter,      c.omegaLambda,         c.hubbleParam,      c.expansionRate(),
                            info.units.gravity, info.units.lengthInCm, info.units.massInG, info.units.hubbleConstant};
    std::string text = fmt::format("{} {}", fmt::join(header, " "), fmt::join(info.counts, " "));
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

void requireOneRun(const Frame& earlier, const Frame& later) {
    const auto refuse = [&](const std::string& cause) {
        throw InputError(fmt::format("{} and {} {}", earlier.path.string(), later.path.string(), cause));
    };
    if (earlier.info.cosmology.comoving != later.info.cosmology.comoving) refuse("are not both cosmological");
    if (std::fabs(earlier.info.boxSize - later.info.boxSize) > 1e-6 * later.info.boxSize) {
        refuse(fmt::format("have boxes of {:g} and {:g}, so they are not of one run", earlier.info.boxSize,
                           later.info.boxSize));
    }
    if (earlier.info.time == later.info.time) {
        refuse(fmt::format("are both at time {:g}; name each snapshot once, by any one of its parts", later.info.time));
    }
}

double timeBetween(const Frame& earlier, const Frame& later) {
    const bool comoving = later.info.cosmology.comoving;
    return comoving ? math::log(later.info.time / earlier.info.time) : later.info.time - earlier.info.time;
}

}  // namespace

std::string Frame::catalogueName() const { return fmt::format("fof_subhalo_tab_{:03}.0.hdf5", number); }
std::string Frame::listName() const { return fmt::format("out_{}.list", number); }

u64 fingerprintOf(std::string_view text) {
    u64 hash = text.size();
    for (const char letter : text) hash = mixBits(hash + static_cast<u8>(letter));
    return hash;
}

std::vector<Frame> orderFrames(const std::vector<std::filesystem::path>& paths, const InputOptions& input,
                               const FinderOptions& finder, const RunOptions& run) {
    if (paths.empty()) throw InputError("tracking needs at least one snapshot");
    std::vector<Frame> frames;
    for (const std::filesystem::path& path : paths) {
        const std::unique_ptr<Snapshot> snapshot = openSnapshot(path, input, run);
        if (!snapshot->info().hasVelocities)
            throw InputError(path.string() + ": tracking needs velocities, and there are none");
        requireRoom(*snapshot, finder, run, run.device, {.withTree = true});
        const u64 fingerprint = ranksOf(run).rank() == 0 ? fingerprintOfSnapshot(*snapshot) : 0;
        frames.push_back({path, snapshot->info(), snapshot->info().number, fingerprint});
    }
    std::stable_sort(frames.begin(), frames.end(),
                     [](const Frame& a, const Frame& b) { return a.info.time < b.info.time; });
    bool numbersRise = true;
    for (std::size_t i = 1; i < frames.size(); ++i) {
        requireOneRun(frames[i - 1], frames[i]);
        numbersRise = numbersRise && frames[i - 1].number < frames[i].number;
    }
    // The readers of the lists take their order from their numbers.
    for (std::size_t i = 0; !numbersRise && i < frames.size(); ++i) frames[i].number = static_cast<int>(i);
    return frames;
}

void scheduleFrames(std::vector<Frame>& frames, const TrackOptions& options, double dynamicalTime, Observer* observer) {
    std::size_t lastFull = 0;
    for (std::size_t i = 1; i < frames.size(); ++i) {
        Frame& frame = frames[i];
        const double gap = timeBetween(frames[i - 1], frame) / dynamicalTime;
        frame.followsClosely = gap <= 1;
        const bool isDue = options.fullEvery > 0 ? i - lastFull >= static_cast<std::size_t>(options.fullEvery)
                                                 : timeBetween(frames[lastFull], frame) > dynamicalTime;
        frame.full = isDue || !frame.followsClosely || i + 1 == frames.size();
        if (frame.full) lastFull = i;
        if (!frame.followsClosely && options.fullEvery != 1 && observer != nullptr) {
            observer->notice(
                fmt::format("{} gets a full find: the gap of {:.2g} dynamical times is too long for an update",
                            frame.path.filename().string(), gap));
        }
    }
}

}  // namespace isohalo
