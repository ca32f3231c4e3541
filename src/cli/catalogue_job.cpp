#include "cli/catalogue_job.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "catalogue/writer.hpp"
#include "core/stage_times.hpp"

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
    report.line("catalogue", output.string());
}

OptionList CatalogueJob::declare(std::string_view command) {
    OptionList options = optionsOf(settings, command);
    options.add("SNAPSHOT", input, "A file, a folder, or any one part of a snapshot");
    options.section = "Output";
    options.add("-o,--output PATH", output, "The catalogue, or its folder [fof_subhalo_tab_NNN.0.hdf5]");
    options.add("--force", force, "Replace output that exists");
    options.add("--csv FILE", exports.groupCsv, "Also write the groups as a table, for TOPCAT or pandas");
    return options;
}

Summary CatalogueJob::run(Session& session, const Finder& finder) {
    validate(settings.finder);
    return run(session, *openSnapshot(input, settings.input, session.attach(settings.run)), finder);
}

Summary CatalogueJob::run(Session& session, Snapshot& snapshot, const Finder& finder) {
    const double openingSeconds = session.elapsedSeconds();
    std::error_code unreadable;
    if (!output.empty() && !output.has_filename() && session.isFirstRank()) fs::create_directory(output, unreadable);
    if (!output.has_filename() || fs::is_directory(output, unreadable)) {
        output /= fmt::format("fof_subhalo_tab_{:03}.0.hdf5", snapshot.info().number);
    }
    exports.catalogue = output;
    std::unique_ptr<CatalogueFile> file = std::make_unique<DiscardingSink>();
    if (session.isFirstRank()) file = std::make_unique<Outputs>(exports, snapshot, force, settings.finder.particles);
    if (!exports.sortedSnapshot.empty()) settings.finder.particles = true;
    for (const std::string& assumption : snapshot.info().assumptions) session.notice(assumption);

    Summary summary = finder(snapshot, *file, session.attach(settings.run));
    session.checkRanks();
    const double foundSeconds = session.elapsedSeconds();
    file->commit();

    secondsOf(summary, "read") += openingSeconds;
    secondsOf(summary, "write") += session.elapsedSeconds() - foundSeconds;
    secondsOf(summary, "total") = session.elapsedSeconds();
    return summary;
}

}  // namespace isohalo::cli
