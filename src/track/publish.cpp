#include "track/publish.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "catalogue/csv.hpp"
#include "io/input_file.hpp"
#include "isohalo/error.hpp"
#include "ranks/gather.hpp"
#include "track/rockstar.hpp"
#include "track/state_files.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

std::set<fs::path> namesOfFiles(const std::vector<RunFile>& files) {
    std::set<fs::path> names;
    for (const RunFile& file : files) names.insert(file.name);
    return names;
}

}  // namespace

Publisher::Publisher(Resumption& resumed, RunFolder& folder, const OutputNames& names, const TrackJob& job)
    : resumed_(resumed),
      frames_(resumed.run.frames),
      files_(resumed.run.files),
      folder_(folder),
      names_(names),
      job_(job),
      ranks_(ranksOf(job.run)) {
    if (ranks_.rank() == 0) requireFreeNames();
    ranks_.allGather({});
}

void Publisher::requireFreeNames() {
    std::set<fs::path> inputs;
    for (const Frame& frame : frames_) {
        if (frame.path.empty()) continue;
        for (const fs::path& file : filesOfSnapshot(frame.path)) inputs.insert(resolvedPath(file));
    }
    std::erase_if(resumed_.owned,
                  [&](const fs::path& name) { return inputs.contains(resolvedPath(folder_.pathOf(name))); });
    const std::set<fs::path> held = namesOfFiles(files_), exported = namesOfFiles(resumed_.earlierExports);
    std::set<fs::path> taken{kCheckpointName};
    std::vector<fs::path> firstFiles;
    const auto claim = [&](const fs::path& name) {
        const fs::path path = folder_.pathOf(name), resolved = resolvedPath(path);
        if (!taken.insert(name).second) throw InputError(fmt::format("{} is named for two outputs", path.string()));
        if (held.contains(name)) return;
        if (inputs.contains(resolved))
            throw InputError(fmt::format("{} is an input, and is never replaced; choose another name", path.string()));
        requireReplaceable(path, resolved,
                           job_.options.overwrite || resumed_.owned.contains(name) || exported.contains(name));
    };
    claim(names_.of(Output::scales, {}).path);
    for (std::size_t i = 0; i < frames_.size(); ++i) {
        claim(OutputNames::stateStemOf(frames_[i]).string() + ".0.state");
        for (const auto& kinds : {kSearchOutputs, kTextOutputs}) {
            for (const Output kind : kinds) {
                const std::vector<fs::path> files = names_.filesOf(kind, frames_[i]);
                if (files.empty()) continue;
                firstFiles.push_back(files.front());
                if (isText(kind) || i >= resumed_.done) std::ranges::for_each(files, claim);
            }
        }
    }
    folder_.prepareDrafts(firstFiles);
}

OutputName Publisher::draftOf(Output kind, std::size_t frame) const {
    const OutputName name = names_.of(kind, frames_[frame]);
    return name.path.empty() ? name : OutputName{folder_.draftOf(name.path), name.files};
}

bool Publisher::isDraft(Output kind, std::size_t frame) const { return drafted_.contains({frame, kind}); }

fs::path Publisher::stateOf(std::size_t frame) const {
    const fs::path stem = OutputNames::stateStemOf(frames_[frame]);
    return isDraft(Output::state, frame) ? folder_.draftOf(stem) : folder_.pathOf(stem);
}

void Publisher::add(Output kind, std::size_t frame) {
    drafted_.emplace(frame, kind);
    for (const fs::path& name : names_.filesOf(kind, frames_[frame])) drafts_.push_back({frame, kind, name});
}

void Publisher::reopen(std::size_t frame) {
    const std::vector<fs::path> names = names_.filesOf(Output::catalogue, frames_[frame]);
    const RowRange own = FileCut{names.size(), static_cast<u64>(ranks_.size())}.filesOf(ranks_.rank());
    for (u64 part = own.first; part < own.end; ++part) {
        const fs::path draft = folder_.draftOf(names[part]);
        std::error_code failure;
        fs::copy_file(folder_.pathOf(names[part]), draft, failure);
        if (!failure) fs::permissions(draft, fs::perms::owner_write, fs::perm_options::add, failure);
        if (failure) failToWrite(draft, failure.value());
    }
    add(Output::catalogue, frame);
}

void Publisher::addSearch(std::size_t frame) {
    for (const Output kind : kSearchOutputs) add(kind, frame);
    addState(frame);
}

void Publisher::addState(std::size_t frame) {
    ranks_.allGather({});
    drafted_.emplace(frame, Output::state);
    const StateFiles state = StateFiles::open(stateOf(frame));
    frames_[frame].subhalos = state.counts().subhalos;
    frames_[frame].tracks = state.counts().tracks;
    for (const fs::path& path : state.paths()) drafts_.push_back({frame, Output::state, path.filename()});
}

void Publisher::dropState(std::size_t frame) {
    std::erase_if(drafts_, [&](const RunFile& file) {
        const bool isDropped = file.frame == frame && file.kind == Output::state;
        if (isDropped && ranks_.rank() == 0) fs::remove(folder_.draftOf(file.name));
        return isDropped;
    });
}

void Publisher::writeText(Output kind, std::size_t frame, std::size_t end) const {
    AtomicFile file(draftOf(kind, frame).path, true);
    if (kind == Output::scales) {
        writeScales(std::span(frames_).first(end), file);
        return file.commit();
    }
    const fs::path name = OutputNames::catalogueOf(frames_[frame]).path;
    const fs::path path = isDraft(Output::catalogue, frame) ? folder_.draftOf(name) : folder_.pathOf(name);
    if (kind == Output::list) {
        writeHaloList(path, file);
    } else {
        const std::string table = kind == Output::groupCsv ? "Group" : "Subhalo";
        PieceReader catalogue(path, {table + "/"});
        writeCsv(catalogue, table, file);
    }
    file.commit();
}

void Publisher::writeTexts(std::size_t end) {
    const std::set<fs::path> held = namesOfFiles(files_);
    int turn = 0;
    const auto write = [&](Output kind, std::size_t frame, bool isOutOfDate) {
        const fs::path name = names_.of(kind, frames_[frame]).path;
        if (name.empty() || (held.contains(name) && !isOutOfDate)) return;
        if (turn++ % ranks_.size() == ranks_.rank()) writeText(kind, frame, end);
        add(kind, frame);
    };
    for (std::size_t i = 0; i < end; ++i) {
        for (const Output kind : kTextOutputs)
            write(kind, i, isDraft(Output::catalogue, i) && kind != Output::groupCsv);
    }
    write(Output::scales, 0, isDraft(Output::catalogue, end - 1));
}

void Publisher::measureDrafts() {
    ranks_.allGather({});
    std::vector<std::array<u64, 3>> measured;
    for (u64 k = ranks_.rank(); k < drafts_.size(); k += ranks_.size()) {
        drafts_[k].measure(folder_.draftOf(drafts_[k].name));
        measured.push_back({k, drafts_[k].bytes, drafts_[k].checksum});
    }
    for (const auto& [k, bytes, checksum] : gatherAll(ranks_, measured)) {
        drafts_[k].bytes = bytes;
        drafts_[k].checksum = checksum;
    }
}

/// A later job on snapshots goes on from the last frame, or else redoes all that follows the last full find that was
/// due.
bool Publisher::stays(const RunFile& file, std::size_t end) const {
    if (file.kind == Output::subhaloCsv && isDraft(Output::catalogue, file.frame))
        return isDraft(file.kind, file.frame);
    if (file.kind != Output::state) return true;
    if (job_.statesKept) return *job_.statesKept == 0 || end - file.frame <= static_cast<std::size_t>(*job_.statesKept);
    const auto later = std::span(frames_).first(end).subspan(file.frame + 1);
    return std::ranges::count(later, Search::full, &Frame::search) == 0;
}

void Publisher::publish(std::size_t end) {
    ranks_.allGather({});
    writeTexts(end);
    std::erase_if(drafts_, [&](const RunFile& file) { return !stays(file, end); });
    measureDrafts();
    const std::set<fs::path> drafted = namesOfFiles(drafts_);
    std::erase_if(files_, [&](const RunFile& file) { return drafted.contains(file.name) || !stays(file, end); });
    files_.insert(files_.end(), drafts_.begin(), drafts_.end());
    std::ranges::sort(files_, {}, [](const RunFile& file) { return std::tie(file.frame, file.kind, file.name); });

    const std::set<fs::path> held = namesOfFiles(files_);
    std::vector<fs::path> leaving, coming;
    std::ranges::set_difference(resumed_.owned, held, std::back_inserter(leaving));
    // The first file of a set comes last, so that it is there only when all are.
    for (auto first = drafts_.begin(), next = first; first != drafts_.end(); first = next) {
        while (next != drafts_.end() && next->frame == first->frame && next->kind == first->kind) ++next;
        for (auto file = next; file != first;) coming.push_back((--file)->name);
    }
    Checkpoint checkpoint = resumed_.run;
    checkpoint.frames.resize(end);
    if (!coming.empty() || !leaving.empty() || checkpoint.text() != resumed_.earlierText)
        folder_.publish(leaving, coming, checkpoint);
    ranks_.allGather({});

    resumed_.owned.clear();
    for (const RunFile& file : files_) {
        if (!isExport(file.kind)) resumed_.owned.insert(file.name);
    }
    drafts_.clear();
    drafted_.clear();
    if (end < frames_.size()) return;
    const auto stale = std::ranges::find_if(resumed_.earlierExports, [&](const RunFile& file) {
        return !held.contains(file.name) && io::isFile(folder_.pathOf(file.name));
    });
    if (stale != resumed_.earlierExports.end()) {
        job_.notice(fmt::format("{} is out of date, since its frame has changed and this job does not write it",
                                folder_.pathOf(stale->name).string()));
    }
}

}  // namespace isohalo
