#include "cli/outputs.hpp"

#include <fmt/core.h>

#include <set>

#include "catalogue/csv.hpp"
#include "catalogue/sorted_snapshot.hpp"
#include "io/parts.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cli {
namespace {

void requireOwnNames(const OutputPaths& paths, const SnapshotInfo& input) {
    std::set<std::filesystem::path> seen;
    for (const auto& path : {paths.catalogue, paths.groupCsv, paths.subhaloCsv, paths.sortedSnapshot, paths.offsets}) {
        if (path.empty()) continue;
        protectInput(path, input);
        std::error_code unresolved;  // creating the file reports a bad path
        const auto resolved = std::filesystem::weakly_canonical(std::filesystem::absolute(path), unresolved);
        if (!unresolved && !seen.insert(resolved).second) {
            throw InputError(fmt::format("{} is named for two outputs", path.string()));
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

Outputs::Outputs(const OutputPaths& paths, Snapshot& snapshot, bool overwrite, bool withParticles)
    : snapshot_(snapshot), withParticles_(withParticles) {
    requireOwnNames(paths, snapshot.info());
    catalogue_ = createCatalogueFile(paths.catalogue, overwrite);
    if (!paths.groupCsv.empty()) groupCsv_.emplace(paths.groupCsv, overwrite);
    if (!paths.subhaloCsv.empty()) subhaloCsv_.emplace(paths.subhaloCsv, overwrite);
    if (!paths.sortedSnapshot.empty()) sortedSnapshot_.emplace(paths.sortedSnapshot, overwrite);
    if (!paths.offsets.empty()) offsets_.emplace(paths.offsets, overwrite);
}

void Outputs::setAttribute(const std::string& group, const std::string& name, Attribute value) {
    catalogue_->setAttribute(group, name, std::move(value));
}

bool Outputs::isNeededLater(std::string_view column) const {
    if (column.starts_with("Group/")) return groupCsv_ || sortedSnapshot_ || offsets_;
    if (column.starts_with("Subhalo/")) return subhaloCsv_ || sortedSnapshot_ || offsets_;
    return sortedSnapshot_ && (column == "IDs/ID" || column == "Particles/ID" || column == "Particles/Group" ||
                               column == "Particles/Subhalo");
}

void Outputs::appendView(const ColumnView& piece, std::uint64_t totalRows) {
    if (isNeededLater(piece.name)) kept_.appendView(piece, totalRows);
    if (withParticles_ || !piece.name.starts_with("Particles/")) catalogue_->appendView(piece, totalRows);
}

void Outputs::commit() {
    if (groupCsv_) writeCsv(kept_, "Group", *groupCsv_);
    if (subhaloCsv_) writeCsv(kept_, "Subhalo", *subhaloCsv_);
    if (sortedSnapshot_) {
        sortedSnapshot_->write([this](hid_t root) { writeSortedSnapshot(snapshot_, kept_, root); });
        sortedSnapshot_->finish();
    }
    if (offsets_) {
        offsets_->write([this](hid_t root) { writeOffsets(snapshot_.info(), kept_, root); });
        offsets_->finish();
    }

    // The catalogue goes first: it alone has more to write, and so may yet fill the disk.
    catalogue_->commit();
    if (groupCsv_) groupCsv_->commit();
    if (subhaloCsv_) subhaloCsv_->commit();
    if (sortedSnapshot_) sortedSnapshot_->commit();
    if (offsets_) offsets_->commit();
}

}  // namespace isohalo::cli
