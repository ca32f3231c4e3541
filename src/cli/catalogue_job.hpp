#pragma once

#include <functional>

#include "cli/command.hpp"
#include "cli/outputs.hpp"
#include "isohalo/finder.hpp"

namespace isohalo::cli {

/// The keys and lines that all finders report.
void reportSummary(const Summary& summary, const std::filesystem::path& output, Report& report);

/// The path from one snapshot to one catalogue, which `find`, `fof` and `stream` share.
struct CatalogueJob {
    using Finder = std::function<Summary(Snapshot&, Outputs&, const RunOptions&)>;

    std::filesystem::path input;
    std::filesystem::path output;  ///< empty, or a folder, for the default name; after run() the first file's path
    ExportPaths exports;
    bool takesFiles = false;  ///< whether the finder can write a set of files
    int files = 0;            ///< 0 where --files is not given
    bool force = false;
    Settings settings;

    /// The command's rows of the table, SNAPSHOT, and the options for output.
    OptionList declare(std::string_view command);
    /// Opens the input, runs `finder` and commits the catalogue. The summary's times include all of that.
    Summary run(Session& session, const Finder& finder);
    /// Runs `finder` on a snapshot that is open already, and commits the catalogue.
    Summary run(Session& session, Snapshot& snapshot, const Finder& finder);

private:
    /// Makes the folder of -o.
    [[nodiscard]] OutputName nameCatalogue(Session& session, const SnapshotInfo& info) const;
};

}  // namespace isohalo::cli
