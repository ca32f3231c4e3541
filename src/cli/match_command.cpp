#include <fmt/core.h>

#include "cli/command.hpp"
#include "trees/match.hpp"

namespace isohalo::cli {
namespace {

class MatchCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"match", "Pair the subhalos of two runs with the same initial conditions",
                "isohalo match hydro/fof_subhalo_tab_099.0.hdf5 dark/fof_subhalo_tab_099.0.hdf5 -o match.hdf5\n"
                "isohalo match hydro/groups_099 dark/groups_099"};
    }

    OptionList declare() override {
        OptionList options;
        options.add("A", a_, "A catalogue: a file, or the folder of a set");
        options.add("B", b_, "The other run's");
        options.section = "Output";
        options.add("-o,--output FILE", output_, "For the table /Match");
        options.add("--force", force_, "Replace output that exists");
        return options;
    }

    Report run(Session& session) override {
        Report report;
        if (!session.isFirstRank()) return report;
        const trees::MatchSummary summary = trees::matchCatalogues(a_, b_, output_, force_, &session);
        report.field("subhalos_a", summary.subhalosOfA);
        report.field("subhalos_b", summary.subhalosOfB);
        report.field("common_ids", summary.commonIds);
        report.field("pairs", summary.pairs);
        report.field("output", output_.string());
        report.line("subhalos",
                    fmt::format("{} in A, {} in B", withCommas(summary.subhalosOfA), withCommas(summary.subhalosOfB)));
        report.line("IDs in both", withCommas(summary.commonIds));
        report.line("pairs", fmt::format("{}, in {}", withCommas(summary.pairs), output_.string()));
        return report;
    }

private:
    std::filesystem::path a_;
    std::filesystem::path b_;
    std::filesystem::path output_ = "match.hdf5";
    bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> matchCommand() { return std::make_unique<MatchCommand>(); }

}  // namespace isohalo::cli
