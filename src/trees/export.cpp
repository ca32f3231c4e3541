#include "trees/export.hpp"

#include "io/failure.hpp"
#include "io/input_file.hpp"
#include "track/run_folder.hpp"
#include "trees/formats.hpp"

namespace isohalo::trees {
namespace {

/// The catalogues that the checkpoint lists. A folder without one, to which only catalogues were copied, has no list to
/// miss any from.
std::vector<std::filesystem::path> finishedFrames(const std::filesystem::path& folder, const ExportOptions& options) {
    const std::optional<std::string> text = textOfFile(folder / kCheckpointName);
    const Checkpoint run = text ? Checkpoint::parse(*text, folder / kCheckpointName) : Checkpoint();
    if (holdsUnfinishedJob(folder) || !run.unfinished.empty()) {
        io::reject(folder.string(),
                   "its run is unfinished: a job is at work in it, or was stopped; the same track command finishes it");
    }
    if (!text) return framesIn(folder);
    std::vector<std::filesystem::path> paths;
    for (const Frame& frame : run.frames) {
        if (!io::isFile(paths.emplace_back(folder / OutputNames::catalogueOf(frame).path)))
            io::reject(paths.back().string(), "this frame is missing; the same track command makes it again");
    }
    for (const RunFile& file : run.files) {
        std::error_code missing;  // reading it reports that
        const u64 bytes = std::filesystem::file_size(folder / file.name, missing);
        if (file.kind == Output::catalogue && !missing && bytes != file.bytes)
            options.notice((folder / file.name).string() + " has changed since track wrote it");
    }
    return paths;
}

}  // namespace

ExportSummary exportTrees(const std::filesystem::path& folder, const ExportOptions& options) {
    const Series series(finishedFrames(folder, options));
    const std::vector<SeriesFrame>& frames = series.frames();
    for (std::size_t f = 1; f < frames.size(); ++f) {
        if (frames[f - 1].number >= frames[f].number)
            io::reject(frames[f].path(), "it is later than {}, but its number is not higher", frames[f - 1].path());
    }
    const auto write = options.format == TreeFormat::gadget4           ? writeGadget4Trees
                       : options.format == TreeFormat::consistentTrees ? writeConsistentTrees
                                                                       : writeSubLinkTrees;
    ExportSummary summary = write(series, options);
    summary.frames = std::ssize(frames);
    summary.subhalos = series.nodeCount();
    return summary;
}

}  // namespace isohalo::trees
