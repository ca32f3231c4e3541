#include <fmt/core.h>

#include "cli/command.hpp"
#include "isohalo/error.hpp"
#include "trees/export.hpp"

namespace isohalo::cli {
namespace {

class ExportCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"export", "The merger trees of a tracked folder, in another code's format",
                "isohalo export trees --format gadget4 -o trees.hdf5\n"
                "isohalo export trees --format consistent-trees -o ctrees\n"
                "isohalo export run/output --format sublink -o run"};
    }

    OptionList declare() override {
        OptionList options;
        options.add("FOLDER", folder_, "The folder that track wrote");
        options.section = "Output";
        options.add("--format gadget4|consistent-trees|sublink", format_, "Whose files to write");
        options.add("-o,--output PATH", options_.output, "A file for gadget4, else a folder [the current folder]");
        options.add("--force", options_.overwrite, "Replace output that exists");
        return options;
    }

    Report run(Session& session) override {
        if (!format_) throw InputError("export needs --format gadget4, consistent-trees or sublink");
        Report report;
        if (!session.isFirstRank()) return report;
        options_.format = *format_;
        options_.observer = &session;
        const trees::ExportSummary summary = trees::exportTrees(folder_, options_);
        report.field("frames", summary.frames);
        report.field("subhalos", summary.subhalos);
        report.field("phantoms", summary.phantoms);
        report.field("trees", summary.trees);
        report.field("output", summary.treeFile.string());
        report.line("frames", withCommas(summary.frames));
        report.line("subhalos", withCommas(summary.subhalos) + " in all frames");
        if (summary.phantoms > 0) report.line("phantoms", withCommas(summary.phantoms) + ", which fill gaps");
        report.line("trees", fmt::format("{}, in {}", withCommas(summary.trees), summary.treeFile.string()));
        return report;
    }

private:
    std::filesystem::path folder_;
    std::optional<trees::TreeFormat> format_;
    trees::ExportOptions options_;
};

}  // namespace

std::unique_ptr<Command> exportCommand() { return std::make_unique<ExportCommand>(); }

}  // namespace isohalo::cli
