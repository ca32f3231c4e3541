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

std::unique_ptr<io::StoredSnapshot> openAlone(const std::filesystem::path& path, const InputOptions& options) {
    io::validate(options);
    std::filesystem::path file = path;
    io::Contents contents = io::readAny(file, options);
    auto snapshot = io::interpret(file.string(), std::move(contents), options);
    snapshot->description().number = snapshotNumber(file);
    return snapshot;
}

}  // namespace

std::unique_ptr<Snapshot> openSnapshot(const std::filesystem::path& path, const InputOptions& options) {
    return openAlone(path, options);
}

std::unique_ptr<Snapshot> openSnapshot(const std::filesystem::path& path, const InputOptions& options,
                                       const RunOptions& run) {
    const auto open = [&] { return openAlone(path, options); };
    return run.ranks != nullptr && run.ranks->size() > 1 ? io::openOnFirstRank(*run.ranks, open) : open();
}

}  // namespace isohalo
