#include "cli/outputs.hpp"

#include <fmt/core.h>

#include "catalogue/csv.hpp"
#include "catalogue/offsets_file.hpp"
#include "io/parts.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cli {
namespace {

namespace fs = std::filesystem;

/// Whether `path` is that file, or has the name of a part of that set.
bool belongsTo(const fs::path& path, const OutputName& output) {
    const auto resolved = [&](const fs::path& given) {
        const io::PartName name(given);
        std::error_code unresolved;  // creating the file reports a bad path
        return fs::weakly_canonical(fs::absolute(output.files > 0 && name.part ? name.sibling(0) : given), unresolved);
    };
    return !resolved(path).empty() && resolved(path) == resolved(output.path);
}

void requireOwnNames(std::vector<OutputName> names, const SnapshotInfo& input) {
    std::erase_if(names, [](const OutputName& name) { return name.path.empty(); });
    for (const OutputName& name : names) {
        for (const fs::path& path : name.files > 0 ? existingParts(name.path) : std::vector{name.path})
            protectInput(path, input);
        for (const OutputName& other : names) {
            if (&other != &name && belongsTo(name.path, other))
                throw InputError(fmt::format("{} is named for two outputs", name.path.string()));
        }
    }
}

}  // namespace

void protectInput(const std::filesystem::path& output, const SnapshotInfo& input) {
    const auto isOutput = [&](const std::filesystem::path& path) {
        std::error_code absent;
        return std::filesystem::equivalent(output, path, absent);
    };
    const std::optional<std::uint64_t> part = io::PartName(output).part;
    if (isOutput(input.path) || (part && isOutput(io::PartName(input.path).sibling(*part)))) {
        throw InputError(fmt::format("{} is the input, and is never replaced; choose another name", output.string()));
    }
}

Outputs::Outputs(const OutputName& catalogue, const ExportPaths& paths, const SnapshotInfo& input, bool overwrite,
                 Ranks& ranks)
    : input_(input), ranks_(ranks) {
    const bool isSorted = !paths.sortedSnapshot.empty();
    if (isSorted && !paths.sortedSnapshot.has_filename()) refuseOutput(paths.sortedSnapshot, "it needs a file name");
    const OutputName sorted{
        isSorted && catalogue.files > 0 ? io::PartName(paths.sortedSnapshot).sibling(0) : paths.sortedSnapshot,
        catalogue.files};
    const bool isFirstRank = ranks.rank() == 0;
    if (isFirstRank) requireOwnNames({catalogue, {paths.groupCsv}, {paths.subhaloCsv}, sorted, {paths.offsets}}, input);
    catalogue_ = std::make_unique<Hdf5Catalogue>(catalogue, overwrite, &ranks);
    if (isSorted) sortedSnapshot_ = std::make_unique<Hdf5Output>(sorted, overwrite, &ranks);
    if (!isFirstRank) return;
    if (!paths.groupCsv.empty()) groupCsv_.emplace(paths.groupCsv, overwrite);
    if (!paths.subhaloCsv.empty()) subhaloCsv_.emplace(paths.subhaloCsv, overwrite);
    if (!paths.offsets.empty()) offsets_.emplace(OutputName{paths.offsets}, overwrite);
}

u64 Outputs::writeExports() {
    u64 bytes = 0;
    if (groupCsv_) bytes += writeCsv(*catalogue_, "Group", *groupCsv_);
    if (subhaloCsv_) bytes += writeCsv(*catalogue_, "Subhalo", *subhaloCsv_);
    if (!offsets_) return bytes;
    offsets_->write(0, [this](hid_t root) { writeOffsets(input_, *catalogue_, root); });
    offsets_->finish();
    return bytes + offsets_->bytesWritten();
}

u64 Outputs::commit() {
    catalogue_->finish();
    if (sortedSnapshot_) sortedSnapshot_->finish();
    ranks_.allGather({});  // it returns only if no rank has failed
    const u64 exported = writeExports();

    catalogue_->commit();
    if (groupCsv_) groupCsv_->commit();
    if (subhaloCsv_) subhaloCsv_->commit();
    if (offsets_) offsets_->commit();
    if (sortedSnapshot_) sortedSnapshot_->commit();
    return exported + catalogue_->output().bytesWritten() + (sortedSnapshot_ ? sortedSnapshot_->bytesWritten() : 0);
}

}  // namespace isohalo::cli
