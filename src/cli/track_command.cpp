#include <fmt/core.h>

#include "cli/catalogue_job.hpp"
#include "cli/shared_options.hpp"
#include "isohalo/track.hpp"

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

    void declare(OptionList& options) override {
        options.arguments("SNAPSHOT", snapshots_, "The frames, in any order");
        declareInput(options, input_);
        declareGroups(options, finder_);
        declareSubhalos(options, finder_);
        declareRun(options, run_);
        options.section("Tracking");
        options.custom(
            "--full-every", "K",
            [this](const std::string& text) {
                options_.fullEvery = static_cast<int>(parseInteger(text, 1, std::numeric_limits<int>::max()));
            },
            "Frames from one full find to the next [one in each dynamical time]");
        options.section("Output");
        options.value("-o,--output", "FOLDER", folder_, "A run that it holds is resumed or extended [trees]");
        options.flag("--force", options_.overwrite, "Replace another run in that folder");
        options.flag("--particles", finder_.particles, "Add /Particles, with a row for every particle");
    }

    Report run(Session& session) override {
        const Summary summary = track(snapshots_, folder_, options_, input_, finder_, session.attach(run_)).summary;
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
    TrackOptions options_;
    InputOptions input_;
    FinderOptions finder_;
    RunOptions run_;
};

}  // namespace

std::unique_ptr<Command> trackCommand() { return std::make_unique<TrackCommand>(); }

}  // namespace isohalo::cli
