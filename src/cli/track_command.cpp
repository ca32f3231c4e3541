#include <fmt/core.h>

#include "cli/catalogue_job.hpp"

namespace isohalo::cli {
namespace {

class TrackCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"track", "A catalogue for each frame of a series, and merger trees",
                "isohalo track snapshot_*.hdf5 -o trees\n"
                "isohalo track snapdir_* --full-every 8 -o trees\n"
                "mpirun -np 4 isohalo track snapdir_* --device cuda -o trees"};
    }

    OptionList declare() override {
        OptionList options = optionsOf(settings_, "track");
        const auto addFrame = [this](const std::string& path) { snapshots_.emplace_back(path); };
        options.addParser("SNAPSHOT", addFrame, "The frames, in any order").repeats = true;
        options.section = "Output";
        options.add("-o,--output FOLDER", folder_, "A run that it holds is resumed or extended");
        return options;
    }

    Report run(Session& session) override {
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
    std::vector<std::filesystem::path> snapshots_;
    std::filesystem::path folder_ = "trees";
    Settings settings_;
};

}  // namespace

std::unique_ptr<Command> trackCommand() { return std::make_unique<TrackCommand>(); }

}  // namespace isohalo::cli
