#include "isohalo/snapshot.hpp"

#include <cmath>
#include <numeric>

#include "io/failure.hpp"
#include "io/parts.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"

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

}  // namespace

double Cosmology::expansionRate() const {
    if (!comoving) return 0;
    const double a = scaleFactor;
    const bool isConstant = w0 == -1 && wa == 0;
    const double darkEnergy = isConstant ? 1 : std::pow(a, -3 * (1 + w0 + wa)) * std::exp(-3 * wa * (1 - a));
    return std::sqrt(omegaMatter / (a * a * a) + (1 - omegaMatter - omegaLambda) / (a * a) + omegaLambda * darkEnergy);
}

std::uint64_t SnapshotInfo::particleCount() const {
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
}

std::unique_ptr<Snapshot> openSnapshot(const std::filesystem::path& path, const InputOptions& options) {
    io::validate(options);
    std::filesystem::path file = path;
    io::Contents contents = io::readAny(file, options);
    auto snapshot = io::interpret(file.string(), std::move(contents), options);
    snapshot->description().number = snapshotNumber(file);
    return snapshot;
}

}  // namespace isohalo
