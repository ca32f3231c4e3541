#include <fmt/core.h>

#include "catalogue/writer.hpp"
#include "insitu/share.hpp"
#include "insitu/visit.hpp"
#include "pipeline/run_finder.hpp"

namespace isohalo::insitu {
namespace {

OutputName nameOfOutput(const Output& output, Ranks& ranks) {
    if (output.files == 0) return {output.path};
    validate(TrackOptions{.files = output.files});
    if (output.number < 0) throw InputError(fmt::format("the number is {}, but must be 0 or more", output.number));
    std::error_code reportedLater;
    if (ranks.rank() == 0) std::filesystem::create_directory(output.path, reportedLater);
    return catalogueSetName(output.path, output.number, output.files);
}

Result findInSitu(Visit visit, const Output& output, bool withTree) {
    visit.agreed = {{"the call", withTree ? "find" : "fof"},
                    {"the output", output.path.string()},
                    {"the output's files, number and --force",
                     fmt::format("{} {} {}", output.files, output.number, output.overwrite)}};
    Result result;
    runVisit(visit, [&](std::unique_ptr<Snapshot> snapshot, const RunOptions& run, const Labels* labels) {
        const auto searchInto = [&](CatalogueSink& sink) {
            result.summary = searchWhole(*snapshot, sink, visit.options.finder, run, withTree, nullptr, labels);
        };
        if (output.path.empty()) {
            if (output.files > 0) throw InputError("--files needs an output");
            ShareSink sink(*run.ranks);
            searchInto(sink);
            result.share = sink.finish(*snapshot);
        } else {
            const hdf5::CallersReports reports;
            Hdf5Catalogue file(nameOfOutput(output, *run.ranks), output.overwrite, run.ranks);
            searchInto(file);
            file.commit();
        }
    });
    return result;
}

}  // namespace

Result fof(const Particles& particles, const Options& options, const Labels& labels, const Output& output) {
    return findInSitu({particles, labels, options}, output, false);
}

Result find(const Particles& particles, const Options& options, const Labels& labels, const Output& output) {
    return findInSitu({particles, labels, options}, output, true);
}

}  // namespace isohalo::insitu
