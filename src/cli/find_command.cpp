#include "cli/catalogue_job.hpp"
#include "cli/dry_run.hpp"
#include "pipeline/run_finder.hpp"

namespace isohalo::cli {
namespace {

class FofCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"fof", "Friends-of-friends groups only",
                "isohalo fof snapshot_042.hdf5\n"
                "isohalo fof snapdir_042 -b 0.168 --min-size 20 -o groups.hdf5\n"
                "isohalo fof points.csv --box 100 --link-length 0.5 --particles"};
    }

    OptionList declare() override {
        job_.takesFiles = true;
        OptionList options = job_.declare(help().name);
        options.add("--sorted-snapshot FILE", job_.exports.sortedSnapshot,
                    "Also write the snapshot sorted by group, for pynbody and illustris_python");
        options.add("--offsets FILE", job_.exports.offsets, "Also write illustris_python's offsets into that copy");
        dryRun_.declare(options);
        options.section = "Output";
        return options;
    }

    Report run(Session& session) override {
        if (dryRun_.isAskedFor()) return dryRun_.run(session, job_, {withTree(), !job_.exports.sortedSnapshot.empty()});
        const Summary summary = job_.run(session, [this](Snapshot& snapshot, Outputs& outputs, const auto& run) {
            return searchWhole(snapshot, outputs.catalogue(), job_.settings.finder, run, withTree(),
                               outputs.sortedSnapshot());
        });
        Report report;
        reportSummary(summary, job_.output, report);
        return report;
    }

protected:
    [[nodiscard]] virtual bool withTree() const { return false; }

    CatalogueJob job_;
    DryRun dryRun_;
};

class FindCommand : public FofCommand {
public:
    [[nodiscard]] Help help() const override {
        return {"find", "Groups, the halo tree, bound subhalos and their properties",
                "isohalo find snapshot_042.hdf5\n"
                "isohalo find snapdir_042 --density phase -o groups_042/\n"
                "isohalo find snapshot_042.hdf5 --csv groups.csv --sorted-snapshot sorted_042.hdf5\n"
                "isohalo find snapdir_042 --memory 8GiB --scratch /scratch\n"
                "isohalo find snapdir_042 --dry-run --ranks 64\n"
                "mpirun -np 4 isohalo find snapdir_042 --device cuda --files 4"};
    }

    OptionList declare() override {
        OptionList options = FofCommand::declare();
        options.add("--subhalo-csv FILE", job_.exports.subhaloCsv, "Also write the subhalos as a table");
        return options;
    }

protected:
    [[nodiscard]] bool withTree() const override { return true; }
};

}  // namespace

std::unique_ptr<Command> findCommand() { return std::make_unique<FindCommand>(); }
std::unique_ptr<Command> fofCommand() { return std::make_unique<FofCommand>(); }

}  // namespace isohalo::cli
