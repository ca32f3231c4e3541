#include "track/resumption.hpp"

#include "catalogue/offsets_file.hpp"
#include "io/input_file.hpp"
#include "options/table.hpp"
#include "track/rockstar.hpp"

namespace isohalo {

namespace fs = std::filesystem;

Condition conditionOf(const RunFile& recorded, const fs::path& path) {
    std::error_code unreadable;
    if (!fs::exists(path, unreadable)) return Condition::missing;
    if (recorded.kind == Output::offsets && leadsIntoTrees(path)) return Condition::intact;
    RunFile found = recorded;
    try {
        found.measure(path);
    } catch (const InputError&) {
        return Condition::damaged;
    }
    return found.bytes == recorded.bytes && found.checksum == recorded.checksum ? Condition::intact
                                                                                : Condition::damaged;
}

u64 fingerprintOfOptions(const TrackJob& job, int format) {
    const std::string text = fingerprintText({.input = job.input, .finder = job.finder, .track = job.options});
    // The release that wrote format 1 had none of the later options, and always unbound its subhalos.
    return fingerprintOf(format == 1 && job.finder.binding ? text.substr(0, text.find(" --")) : text);
}

std::set<fs::path> recognisedFiles(const RunFolder& folder) {
    std::set<fs::path> names;
    for (const fs::path& file : io::filesIn(folder.path())) {
        if (OutputNames::isState(file.filename())) names.insert(file.filename());
        const std::optional<int> number = numberOfHaloList(file);
        if (!number) continue;
        names.insert({file.filename(), OutputNames::catalogueOf({.number = *number}).path});
        const fs::path first = OutputNames::catalogueOf({.number = *number, .files = 1}).path;
        for (const fs::path& part : existingParts(folder.pathOf(first)))
            names.insert(first.parent_path() / part.filename());
    }
    return names;
}

void claimFiles(const Checkpoint& earlier, const OutputNames& names, Resumption& resumed) {
    for (const RunFile& file : earlier.files) {
        if (isExport(file.kind)) {
            resumed.earlierExports.push_back(file);
        } else {
            resumed.owned.insert(file.name);
        }
    }
    if (earlier.format != 1) return;
    for (const std::vector<Frame>* frames : {&earlier.frames, &earlier.unfinished}) {
        for (const Frame& frame : *frames) {
            for (const Output kind : {Output::catalogue, Output::list, Output::scales})
                resumed.owned.insert(names.of(kind, frame).path);
        }
    }
}

void claimExports(Resumption& resumed, std::size_t firstFrame) {
    for (const RunFile& file : resumed.earlierExports) {
        if (file.frame >= firstFrame && isInsideRun(file.name)) resumed.owned.insert(file.name);
    }
}

void planSearches(Resumption& resumed, const TrackJob& job) {
    Checkpoint& run = resumed.run;
    std::vector<Frame>& frames = run.frames;
    std::erase_if(run.files, [&](const RunFile& file) { return file.frame >= resumed.done; });
    run.options = fingerprintOfOptions(job, kTrackFormat);
    run.inputOptions = fingerprintOfInput(job.input);
    run.filesAsked = job.options.files;
    scheduleFrames(frames, resumed.done, job.options, run.dynamicalTime, job.run.observer);
    for (Frame& frame : std::span(frames).subspan(resumed.done)) {
        frame.files = job.options.files > 0 ? job.options.files : usualFileCount(frame.particles);
        if (frame.files != job.options.files)
            job.notice("a catalogue of so many particles is written in several files; see --files");
    }
}

}  // namespace isohalo
