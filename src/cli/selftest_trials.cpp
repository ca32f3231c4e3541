#include "cli/selftest_trials.hpp"

#include <fmt/core.h>
#include <omp.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <sstream>

#include "catalogue/writer.hpp"
#include "cli/invocation.hpp"
#include "cli/selftest_compare.hpp"
#include "isohalo/mock.hpp"
#include "ranks/gather_texts.hpp"

namespace isohalo::cli {
namespace {

namespace fs = std::filesystem;

constexpr int kFrames = 3;
constexpr const char* kReference = "reference";

Report runCommand(std::vector<std::string> words, Ranks& ranks = singleRank()) {
    words.emplace_back("--quiet");
    try {
        return Invocation(words).run(ranks);
    } catch (const InputError& error) {
        throw Error(words.front() + ": " + error.what());  // the input is the self-test's own, so the test has failed
    }
}

Outcome timesIn(const Report& report) {
    constexpr std::string_view kTimes = "seconds/";
    Outcome outcome;
    for (const auto& [key, value] : report.fields()) {
        if (key.starts_with(kTimes)) outcome.seconds.emplace_back(key.substr(kTimes.size()), std::get<double>(value));
    }
    return outcome;
}

fs::path makeFolderIn(const fs::path& parent) {
    std::string name = fs::absolute(parent).lexically_normal() / "isohalo-selftest-XXXXXX";
    if (mkdtemp(name.data()) != nullptr) return name;
    throw InputError(fmt::format("{}: cannot make a folder here: {}; name another with --scratch", parent.string(),
                                 std::strerror(errno)));
}

}  // namespace

std::string Outcome::packed() const {
    std::string text = problem + '\0';
    for (const auto& [stage, time] : seconds) text += fmt::format("{} {}\n", time, stage);
    return text;
}

Outcome Outcome::unpack(const std::string& text) {
    std::istringstream lines(text);
    Outcome outcome;
    std::getline(lines, outcome.problem, '\0');
    std::string stage;
    for (double time = 0; std::getline(lines >> time >> std::ws, stage);) outcome.seconds.emplace_back(stage, time);
    return outcome;
}

Trials::Trials(const fs::path& parent, Ranks& ranks) : ranks_(ranks) {
    if (ranks.rank() == 0)
        folder_ = makeFolderIn(!parent.empty() ? parent : access(".", W_OK) == 0 ? "." : fs::temp_directory_path());
    folder_ = gatherTexts(ranks, folder_.native()).front();
}

Trials::~Trials() {
    std::error_code ignored;
    if (ranks_.rank() == 0) fs::remove_all(folder_, ignored);
}

std::string Trials::frame(int number) const { return folder_ / fmt::format("series/snapshot_{:03}.hdf5", number); }

Outcome Trials::makeSnapshots(std::uint64_t particles, int threads) {
    particles_ = particles;
    Outcome outcome;
    if (ranks_.rank() == 0) {
        if (threads > 0) omp_set_num_threads(threads);
        Stopwatch clock;
        runCommand({"mock", "--count", std::to_string(particles), "--order", "shuffled", "-o", snapshot()});
        runCommand({"mock", "--count", std::to_string(std::max(particles / 8, kFewestParticles / 4)), "--model",
                    "subhalos", "--frames", std::to_string(kFrames), "-o", folder_ / "series"});
        const double mocking = clock.lap();
        runCommand({"info", snapshot()});
        outcome.seconds = {{"mock", mocking}, {"info", clock.seconds()}, {"total", mocking + clock.seconds()}};
    }
    ranks_.allGather({});
    if (!fs::exists(snapshot())) {
        throw InputError(fmt::format("{}: rank {} does not see this folder; name one that all ranks see with --scratch",
                                     folder_.string(), ranks_.rank()));
    }
    ranks_.allGather({});
    return outcome;
}

std::vector<std::string> Trials::commandOf(std::size_t trial, std::uint64_t budget) const {
    std::vector<std::string> paged{"find", snapshot(), "--halo-tree", "groups", "--files", "2"};
    if (budget > 0) paged.insert(paged.end(), {"--memory", std::to_string(budget)});
    const std::array<std::vector<std::string>, kNames.size()> commands{{
        {"fof", snapshot(), "--particles"},
        {"find", snapshot()},
        paged,
        {"find", frame(0), "--density", "phase", "--particles"},
        {"stream", snapshot(), "--top", "20", "--velocity"},
        {"track", frame(0), frame(1), frame(2), "--full-every", "2"},
    }};
    return commands.at(trial);
}

fs::path Trials::outputOf(std::size_t trial, const std::string& target) const {
    return folder_ / fmt::format("{} {}", target, trial) / "";
}

Outcome Trials::run(std::size_t trial, const Target& target, const fs::path& output, std::uint64_t budget) const {
    std::vector<std::string> words = commandOf(trial, budget);
    words.insert(words.end(),
                 {"-o", output, "--scratch", folder_, "--device", target.device == Device::cuda ? "cuda" : "cpu"});
    if (target.threads > 0) words.insert(words.end(), {"--threads", std::to_string(target.threads)});
    return timesIn(runCommand(words, target.ranks != nullptr ? *target.ranks : singleRank()));
}

Outcome Trials::runReference(std::size_t trial, const Target& target) const {
    return run(trial, target, outputOf(trial, kReference), 0);
}

Outcome Trials::runAndCompare(std::size_t trial, const Target& target) const {
    constexpr std::uint64_t kBudgetPerParticle = 64;  // about half of what `find` needs without pages
    constexpr std::uint64_t kLeastBudget = 32 << 10;
    Ranks& ranks = target.ranks != nullptr ? *target.ranks : singleRank();
    const fs::path output = outputOf(trial, target.name);
    Outcome outcome =
        run(trial, target, output, std::max(kBudgetPerParticle * particles_ / ranks.size(), kLeastBudget));
    ranks.allGather({});
    if (ranks.rank() != 0) return outcome;
    outcome.problem = firstDifference(outputOf(trial, kReference), output);
    std::error_code ignored;
    fs::remove_all(output, ignored);
    return outcome;
}

Outcome Trials::useTrees() const {
    const fs::path tracked =
        outputOf(std::ranges::find(kNames, std::string_view("track")) - kNames.begin(), kReference);
    Stopwatch clock;
    for (const char* format : {"gadget4", "consistent-trees", "sublink"})
        runCommand({"export", tracked, "--format", format, "-o", folder_ / format});
    const double exporting = clock.lap();
    const Report matched = runCommand(
        {"match", tracked / defaultCatalogueName(0), tracked / defaultCatalogueName(1), "-o", folder_ / "match.hdf5"});
    if (std::ranges::count(matched.fields(), std::pair<std::string, Report::Value>("pairs", std::int64_t{0})) > 0)
        throw Error("match paired none of the made-up halos with itself, a frame later");
    return {"", {{"export", exporting}, {"match", clock.seconds()}, {"total", exporting + clock.seconds()}}};
}

double secondsToFind(std::uint64_t particles, const Target& target) {
    MockScene scene;
    scene.particles = particles;
    const auto snapshot = mockFrame(withModel(scene, "halos"));
    RunOptions run;
    run.device = target.device;
    run.threads = target.threads;
    const Stopwatch clock;
    find(*snapshot, {}, run);
    return clock.seconds();
}

}  // namespace isohalo::cli
