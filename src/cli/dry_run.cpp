#include "cli/dry_run.hpp"

#include <fmt/core.h>

#include "io/readers.hpp"

namespace isohalo::cli {
namespace {

std::string sizeInWords(std::uint64_t bytes) {
    const double mebibytes = static_cast<double>(bytes) / (1 << 20);
    if (mebibytes >= 1024) return fmt::format("{:.1f} GiB", mebibytes / 1024);
    return fmt::format("{:.{}f} MiB", mebibytes, mebibytes < 10 ? 1 : 0);
}

void reportMemory(const std::string& name, const std::string& label, u64 peak, u64 free, u64 budget, Report& report) {
    report.field(name + "_bytes", peak);
    report.field(name + "_free_bytes", free);
    if (free == 0) return;
    report.line(label, fmt::format("{} for each rank, of {} free{}", sizeInWords(peak), sizeInWords(free),
                                   budget > 0 ? ", with a budget of " + sizeInWords(budget) : ""));
}

Report reportForecast(const Forecast& forecast) {
    const Plan& plan = forecast.plan;
    const Demand& demand = plan.demand;
    const std::string device = demand.onGpu ? "cuda" : "cpu";
    const std::string tree = !demand.withTree ? "none" : demand.wholeTree ? "whole" : "groups";
    const std::string place = plan.pages == 1 ? "none" : plan.tier == Tier::disk ? "scratch" : "host";
    const u64 largestGroup = std::max(plan.largestGroup, plan.largestGroupOnHost);
    Report report;
    report.field("dry_run", true);
    report.field("particles", demand.particles);
    report.field("ranks", std::int64_t{demand.ranks});
    report.field("device", device);
    report.field("halo_tree", tree);
    report.line("particles", withCommas(demand.particles));
    report.line("ranks", fmt::format("{} on {}", withCommas(demand.ranks), device));
    if (demand.withTree) report.line("halo tree", tree);
    reportMemory("host", "host memory", forecast.peak.host, plan.supply.host, plan.supply.budget, report);
    reportMemory("gpu", "GPU memory", forecast.peak.gpu, demand.onGpu ? plan.supply.backend : 0, plan.supply.budget,
                 report);
    report.field("pages", u64{plan.pages});
    report.field("pages_wait_in", place);
    report.field("fewest_gpus", std::int64_t{forecast.fewestGpus});
    report.field("group_limit", largestGroup);
    report.field("assumptions", forecast.assumptions);
    report.line("pages", plan.pages == 1 ? "none"
                                         : fmt::format("{} for each rank, which wait in {}", plan.pages,
                                                       plan.tier == Tier::disk ? "a scratch file" : "host memory"));
    report.line("fewest GPUs", forecast.fewestGpus > 0 ? withCommas(forecast.fewestGpus) + " would need no pages"
                                                       : "any number would need pages");
    report.line("largest group", fmt::format("may have {} particles", withCommas(largestGroup)));
    return report;
}

}  // namespace

void DryRun::declare(OptionList& options) {
    const auto addSize = [&](const char* syntax, std::uint64_t& bytes, const char* help) {
        options.addParser(
            syntax, [&bytes](const std::string& text) { bytes = parseSize(text); }, help);
    };
    options.section = "Planning";
    options.add("--dry-run", isAskedFor_, "Only say what memory the job needs; read no particle and write no file");
    options.addParser(
        "--ranks P",
        [this](const std::string& text) { machines_.ranks = static_cast<int>(parseInteger(text, 1, 1 << 20)); },
        "With --dry-run: answer for P ranks [those of this run]");
    addSize("--gpu-memory SIZE", machines_.gpuMemory, "With --dry-run: each GPU's memory [this machine's, else 80GiB]");
    addSize("--host-memory SIZE", machines_.hostMemory,
            "With --dry-run: each rank's host memory [this machine's; 128GiB with --ranks]");
}

bool DryRun::isAskedFor() const {
    if (!isAskedFor_ && (machines_.ranks > 0 || machines_.gpuMemory > 0 || machines_.hostMemory > 0)) {
        throw InputError(
            "--ranks, --gpu-memory and --host-memory go with --dry-run; a real run gets its ranks from mpirun or srun, "
            "and a budget from --memory");
    }
    return isAskedFor_;
}

Report DryRun::run(Session& session, const CatalogueJob& job, const Work& work) const {
    const FinderOptions& finder = job.settings.finder;
    validate(finder);
    const RunOptions run = session.attach(job.settings.run);
    return reportForecast(forecast(*io::openHeaders(job.input, job.settings.input, run), finder, run, machines_, work));
}

}  // namespace isohalo::cli
