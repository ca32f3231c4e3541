#include "cli/catalogue_job.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/stage_times.hpp"
#include "ranks/gather.hpp"

namespace isohalo::cli {
namespace {

namespace fs = std::filesystem;

void reportTimes(const Summary& summary, Report& report) {
    std::string stages;
    double total = 0;
    for (const auto& [stage, seconds] : summary.seconds) {
        report.field("seconds/" + stage, seconds);
        if (stage == "total") {
            total = seconds;
        } else if (seconds >= 0.005) {
            stages += fmt::format("{}{} {:.2f}", stages.empty() ? ": " : ", ", stage, seconds);
        }
    }
    report.line("time", fmt::format("{:.2f} s on {}{}", total, summary.device, stages));
}

}  // namespace

void reportSummary(const Summary& summary, const fs::path& output, Report& report) {
    report.field("particles", summary.particles);
    report.field("groups", summary.groups);
    report.field("subhalos", summary.subhalos);
    report.field("link_length", summary.linkLength);
    report.field("device", summary.device);
    report.field("grouped_particles", summary.groupedParticles);
    report.field("largest_group", summary.largestGroup);
    report.field("tree_nodes", summary.treeNodes);
    report.field("output", output.string());
    for (const auto& [name, count] : summary.counts) report.field("counts/" + name, count);

    report.line("particles", withCommas(summary.particles));
    if (summary.linkLength > 0) report.line("link length", fmt::format("{:.6g}", summary.linkLength));
    std::string groups = withCommas(summary.groups);
    if (summary.groups > 0) {
        const double share = static_cast<double>(summary.groupedParticles) / static_cast<double>(summary.particles);
        groups += fmt::format(", holding {:.1f}% of the particles; the largest has {}", 100 * share,
                              withCommas(summary.largestGroup));
    }
    report.line("groups", groups);
    if (summary.treeNodes > 0 || summary.subhalos > 0) {
        report.line("subhalos", fmt::format("{}, from a halo tree of {} nodes", withCommas(summary.subhalos),
                                            withCommas(summary.treeNodes)));
    }
    reportTimes(summary, report);
    const u64 files = summary.counts.contains("files") ? summary.counts.at("files") : 1;
    report.line("catalogue", output.string() + (files > 1 ? fmt::format(", the first of {} files", files) : ""));
}

OptionList CatalogueJob::declare(std::string_view command) {
    OptionList options = optionsOf(settings, command);
    options.add("SNAPSHOT", input, "A file, a folder, or any one part of a snapshot");
    options.section = "Output";
    options.add("-o,--output PATH", output, "The catalogue, or its folder [fof_subhalo_tab_NNN.0.hdf5]");
    if (takesFiles) {
        options.add("--files N", files, "Write groups_NNN/ with N files [one file; many from 2^31 particles]").parse =
            [this](const std::string& text) { files = static_cast<int>(parseInteger(text, 1, kMostFiles)); };
    }
    options.add("--force", force, "Replace output that exists");
    options.add("--csv FILE", exports.groupCsv, "Also write the groups as a table, for TOPCAT or pandas");
    return options;
}

Summary CatalogueJob::run(Session& session, const Finder& finder) {
    validate(settings.finder);
    return run(session, *openSnapshot(input, settings.input, session.attach(settings.run)), finder);
}

OutputName CatalogueJob::nameCatalogue(Session& session, const SnapshotInfo& info) const {
    std::error_code unreadable;
    const bool namesFile = output.has_filename() && !fs::is_directory(output, unreadable);
    if (files > 0 && namesFile && (output.extension() == ".hdf5" || fs::is_regular_file(output, unreadable)))
        throw InputError(fmt::format("with --files, -o must name a folder, and {} is a file", output.string()));
    if (files == 0 && namesFile) return {output};

    const int count = files == 0 && takesFiles ? usualFileCount(info.particleCount()) : files;
    if (count != files)
        session.notice(fmt::format("the catalogue of so many particles is written in {} files; see --files", count));
    if (!output.empty() && session.isFirstRank()) fs::create_directory(output, unreadable);
    return count > 0 ? catalogueSetName(output, info.number, count)
                     : OutputName{output / defaultCatalogueName(info.number)};
}

Summary CatalogueJob::run(Session& session, Snapshot& snapshot, const Finder& finder) {
    const double openingSeconds = session.elapsedSeconds();
    const RunOptions run = session.attach(settings.run);
    const OutputName name = nameCatalogue(session, snapshot.info());
    output = name.path;
    Outputs outputs(name, exports, snapshot.info(), force, *run.ranks);
    for (const std::string& assumption : snapshot.info().assumptions) session.notice(assumption);

    Summary summary = finder(snapshot, outputs, run);
    const double foundSeconds = session.elapsedSeconds();
    const std::vector<u64> written = gatherOne(*run.ranks, outputs.commit());
    summary.counts["files"] = std::max(name.files, 1);
    summary.counts["bytes_written"] = std::ranges::max(written);
    summary.counts["mean_bytes_written"] = std::reduce(written.begin(), written.end()) / written.size();

    secondsOf(summary, "read") += openingSeconds;
    secondsOf(summary, "write") += session.elapsedSeconds() - foundSeconds;
    secondsOf(summary, "total") = session.elapsedSeconds();
    return summary;
}

}  // namespace isohalo::cli
