#include <fmt/core.h>

#include "cli/dry_run.hpp"
#include "io/readers.hpp"
#include "track/series.hpp"

namespace isohalo::cli {
namespace {

class TrackCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"track", "A catalogue for each frame of a series, and merger trees",
                "isohalo track snapshot_*.hdf5 -o trees\n"
                "isohalo track output/ -o trees --subhalo-csv tables/\n"
                "isohalo track snapdir_* --full-every 8 -o trees\n"
                "mpirun -np 4 isohalo track snapdir_* --device cuda -o trees"};
    }

    OptionList declare() override {
        OptionList options = optionsOf(settings_, "track");
        const auto addFrame = [this](const std::string& path) { snapshots_.emplace_back(path); };
        options.addParser("SNAPSHOT", addFrame, "The frames, in any order, or the folder that holds them").repeats =
            true;
        options.section = "Output";
        options.add("-o,--output FOLDER", folder_, "A run that it holds is resumed or extended");
        dryRun_.declare(options);
        return options;
    }

    Report run(Session& session) override {
        if (dryRun_.isAskedFor()) return forecastLargestFrame(session);
        const Summary summary = track(snapshots_, folder_, settings_.track, settings_.input, settings_.finder,
                                      session.attach(settings_.run))
                                    .summary;
        const auto count = [&](const char* name) { return withCommas(summary.counts.at(name)); };
        Report report;
        report.line("frames", fmt::format("{}: {} full finds, {} updates, {} done before", count("frames"),
                                          count("full_finds"), count("updates"), count("frames_resumed")));
        report.line("tracks", fmt::format("{}; what follows is of the last frame", count("tracks")));
        reportSummary(summary, folder_, report);
        return report;
    }

private:
    /// One snapshot is searched at a time, so the one with the most particles decides.
    Report forecastLargestFrame(Session& session) const {
        validate(settings_.track);
        const RunOptions run = session.attach(settings_.run);
        CatalogueJob job;
        job.settings = settings_;
        job.settings.finder = forTracking(settings_.finder);
        const std::vector<std::filesystem::path> paths = listSnapshots(snapshots_, {}, run);
        u64 most = 0;
        for (const std::filesystem::path& path : paths) {
            const u64 particles = io::openHeaders(path, settings_.input, run)->info().particleCount();
            if (particles >= most) job.input = path;
            most = std::max(most, particles);
        }
        Report report = dryRun_.run(session, job, workOfTracking(settings_.track));
        report.field("frames", u64{paths.size()});
        report.line("frames", fmt::format("{}; the above is for the largest, {}", paths.size(), job.input.string()));
        return report;
    }

    DryRun dryRun_;
    std::vector<std::filesystem::path> snapshots_;
    std::filesystem::path folder_ = "trees";
    Settings settings_;
};

}  // namespace

std::unique_ptr<Command> trackCommand() { return std::make_unique<TrackCommand>(); }

}  // namespace isohalo::cli
