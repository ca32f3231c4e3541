#include <fmt/core.h>

#include "io/hdf5_header.hpp"
#include "io/input_file.hpp"
#include "io/parts.hpp"
#include "io/readers.hpp"
#include "io/shared_snapshot.hpp"
#include "io/text.hpp"
#include "isohalo/options.hpp"

namespace isohalo {
namespace {

/// The 7 of "snap_007.3.hdf5" or "run.00007"; not the 32 of "box32".
int snapshotNumber(const std::filesystem::path& path) {
    const std::string stem = std::filesystem::path(io::PartName(path).stem).filename().string();
    const std::size_t start = stem.find_last_not_of("0123456789") + 1;
    if (start == stem.size() || stem.size() - start > 9) return 0;
    const bool setApart =
        start == 0 || stem[start] == '0' || std::string_view("_-.").find(stem[start - 1]) != std::string::npos;
    return setApart ? static_cast<int>(io::parseWhole(stem.substr(start)).value_or(0)) : 0;
}

using Opened = std::unique_ptr<io::StoredSnapshot>;

Opened settle(const std::filesystem::path& file, io::Contents contents, const InputOptions& options) {
    Opened snapshot = io::interpret(file.string(), std::move(contents), options);
    snapshot->description().number = snapshotNumber(file);
    // What was assumed without a look at the particles may be untrue.
    if (snapshot->hasOnlyHeaders()) snapshot->description().assumptions.clear();
    return snapshot;
}

Opened openWithin(std::filesystem::path path, const InputOptions& options, std::uint64_t budget) {
    io::Contents contents = io::readAny(path, options);
    // The job's plan will refuse such a budget and name one that works. Until then, no sample may break it.
    contents.onlyHeaders = budget > 0 && io::bytesToUnpack(contents.sources) > budget;
    return settle(path, std::move(contents), options);
}

/// The particles that an HDF5 file's header claims for the whole snapshot; null where it claims none.
Opened claimedBy(const std::filesystem::path& path) {
    if (!io::isFile(path) || !io::isHdf5(path)) return nullptr;
    const hdf5::Handle file = hdf5::openFile(path);
    if (!hdf5::exists(file, "Header")) return nullptr;
    const io::PartHeader header = io::readPartHeader(file);
    std::vector<std::int64_t> highWords = hdf5::readIntegers(hdf5::open(file, "Header"), "NumPart_Total_HighWord");
    highWords.resize(kMaxTypes);
    std::vector<io::Source> sources(kMaxTypes);
    for (int type = 0; type < kMaxTypes; ++type) {
        const std::uint64_t total = header.totals[type];
        const std::uint64_t high = total >> 32 == 0 ? static_cast<std::uint64_t>(highWords[type]) << 32 : 0;
        sources[type].rows = std::max(total + high, header.counts[type]);
        sources[type].type = type;
        sources[type].mass = header.masses[type];
    }
    auto snapshot = std::make_unique<io::StoredSnapshot>(path.string(), std::move(sources));
    snapshot->keepToHeaders();
    snapshot->description().hasVelocities = true;
    return snapshot->info().particleCount() > 0 ? std::move(snapshot) : nullptr;
}

Opened openForPlan(std::filesystem::path path, const InputOptions& options) {
    io::Contents contents;
    try {
        contents = io::readAny(path, options);
    } catch (const InputError& error) {
        Opened claimed = claimedBy(path);
        if (!claimed) throw;
        claimed->description().assumptions = {
            fmt::format("the particles are those that the header claims, with velocities; a real run would stop at {}",
                        error.what())};
        return claimed;
    }
    contents.onlyHeaders = true;
    return settle(path, std::move(contents), options);
}

Opened openForRanks(const InputOptions& options, const RunOptions& run, const std::function<Opened()>& open) {
    io::validate(options);
    return run.ranks != nullptr && run.ranks->size() > 1 ? io::openOnFirstRank(*run.ranks, open) : open();
}

}  // namespace

std::unique_ptr<Snapshot> openSnapshot(const std::filesystem::path& path, const InputOptions& options) {
    return openSnapshot(path, options, {});
}

std::unique_ptr<Snapshot> openSnapshot(const std::filesystem::path& path, const InputOptions& options,
                                       const RunOptions& run) {
    return openForRanks(options, run, [=, budget = run.memory] { return openWithin(path, options, budget); });
}

std::unique_ptr<Snapshot> io::openHeaders(const std::filesystem::path& path, const InputOptions& options,
                                          const RunOptions& run) {
    return openForRanks(options, run, [=] { return openForPlan(path, options); });
}

}  // namespace isohalo
