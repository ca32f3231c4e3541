#include <fmt/core.h>

#include "backend/devices.hpp"
#include "cli/command.hpp"
#include "cli/selftest_machine.hpp"
#include "cli/selftest_trials.hpp"
#include "ranks/gather_texts.hpp"

namespace isohalo::cli {
namespace {

constexpr std::size_t kLabelWidth = 26;

/// One run of the self-test. All ranks make the same calls, and the first one's report is printed.
class SelfTest {
public:
    SelfTest(Session& session, const RunOptions& run)
        : session_(session), run_(session.attach(run)), ranks_(*run_.ranks), threads_(threadsFor(run_)) {
        RunOptions unheard = run_;
        unheard.observer = nullptr;
        together_ = chooseDevice(unheard);
        if (run.device != Device::cpu) gpus_ = shareOutGpus(ranks_);
    }

    Report run(std::uint64_t particles) {
        for (const auto& [label, text] : describeMachines(run_, together_, gpus_)) {
            say(label, text);
            report_.field("machine/" + label, text);
        }
        Trials trials(run_.scratch, ranks_);
        if (particles == 0) particles = particlesForAMinute();
        say("particles", fmt::format("{}, in {}", withCommas(particles), trials.folder().string()));
        say("snapshots", timesOf(trials.makeSnapshots(particles, threads_)));
        for (std::size_t trial = 0; trial < Trials::kNames.size(); ++trial) {
            session_.progress(Trials::kNames[trial], static_cast<double>(trial) / Trials::kNames.size());
            runEverywhere(trials, trial);
        }
        if (ranks_.rank() == 0) say("trees", timesOf(trials.useTrees()));
        report_.field("particles", particles);
        report_.field("compared", compared_);
        report_.field("failed", failed_);
        report_.field("seconds/total", session_.elapsedSeconds());
        if (failed_ > 0)
            report_.failure = fmt::format("{} of {} runs did not give the CPU's answer", failed_, compared_);
        const std::string passed = fmt::format("passed: all {} runs gave the CPU's answer", compared_);
        say("result", fmt::format("{}, in {:.0f} s", failed_ > 0 ? "FAILED: " + report_.failure : passed,
                                  session_.elapsedSeconds()));
        return report_;
    }

private:
    void say(const std::string& label, const std::string& text) {
        session_.printNow(fmt::format("{:<{}} {}", label, kLabelWidth, text));
    }

    static std::string timesOf(const Outcome& outcome) {
        std::string total, stages;
        for (const auto& [stage, seconds] : outcome.seconds) {
            if (stage == "total") {
                total = fmt::format("{:.3f} s", seconds);
            } else {
                stages += fmt::format("{} {} {:.3f}", stages.empty() ? ":" : ",", stage, seconds);
            }
        }
        return total + stages;
    }

    /// With no GPU and no other rank, there is still the number of threads to vary.
    [[nodiscard]] bool isLoneCpu() const { return gpus_.empty() && ranks_.size() == 1; }
    [[nodiscard]] int turns() const {
        return gpus_.empty() ? 0 : std::ranges::max(gpus_, {}, &GpuToTry::turn).turn + 1;
    }

    /// Times `find` on ever more particles, since devices differ by orders of magnitude: a debugger slows them so much.
    std::uint64_t particlesForAMinute() {
        constexpr std::uint64_t kMostParticles = 1 << 21;
        constexpr double kSeconds = 60;
        constexpr double kFindsInAllTrials = 10;
        std::uint64_t particles = Trials::kFewestParticles;
        if (ranks_.rank() == 0) {
            const Target onCpu{"", Device::cpu, isLoneCpu() ? 1 : threads_};
            const Target onGpu{"", together_, threads_};
            const int across = ranks_.size() > 1 ? 1 : 0;
            const int gpuRuns = together_ == Device::cuda ? turns() + across : 0;
            const auto secondsAt = [&](std::uint64_t count) {
                return kFindsInAllTrials *
                       ((2 * secondsToFind(count, onCpu)) + (gpuRuns > 0 ? gpuRuns * secondsToFind(count, onGpu) : 0));
            };
            try {
                secondsAt(particles);  // the first run also loads the kernels
                while (particles < kMostParticles && 4 * secondsAt(particles) < kSeconds) particles *= 4;
            } catch (const Error&) {
                particles = Trials::kFewestParticles;  // the trials will meet that failure again, and report it
            }
        }
        return gatherOne(ranks_, particles).front();
    }

    void runEverywhere(const Trials& trials, std::size_t trial) {
        const Outcome reference =
            ranks_.rank() == 0 ? trials.runReference(trial, {"cpu", Device::cpu, threads_}) : Outcome{};
        record(trial, "cpu", reference, "reference");
        session_.checkRanks();
        if (isLoneCpu()) runTogether(trials, trial, {"1 thread", Device::cpu, 1, &ranks_});
        for (int turn = 0; turn < turns(); ++turn) runOnGpus(trials, trial, turn);
        if (ranks_.size() == 1) return;
        runTogether(trials, trial, {fmt::format("{} cpus", ranks_.size()), Device::cpu, threads_, &ranks_});
        if (together_ == Device::cuda)
            runTogether(trials, trial, {fmt::format("{} gpus", ranks_.size()), Device::cuda, threads_, &ranks_});
    }

    /// Each rank tries one GPU, alone. A GPU that fails does not stop the test of the others.
    void runOnGpus(const Trials& trials, std::size_t trial, int turn) {
        const auto nameOf = [](std::size_t gpu) { return fmt::format("gpu {}", gpu); };
        Outcome own;
        for (std::size_t i = 0; i < gpus_.size(); ++i) {
            if (gpus_[i].turn != turn || gpus_[i].rank != ranks_.rank()) continue;
            try {
                gpu::setCurrentGpu(gpus_[i].info.number);
                own = trials.runAndCompare(trial, {nameOf(i), Device::cuda, threads_});
            } catch (const std::exception& error) {
                own.problem = error.what();
            }
        }
        const std::vector<std::string> all = gatherTexts(ranks_, own.packed());
        for (std::size_t i = 0; i < gpus_.size(); ++i) {
            if (gpus_[i].turn == turn) judge(trial, nameOf(i), Outcome::unpack(all[gpus_[i].rank]));
        }
    }

    void runTogether(const Trials& trials, std::size_t trial, const Target& target) {
        const Outcome own = trials.runAndCompare(trial, target);
        judge(trial, target.name, Outcome::unpack(gatherTexts(ranks_, own.packed()).front()));
    }

    void judge(std::size_t trial, const std::string& target, const Outcome& outcome) {
        ++compared_;
        if (!outcome.problem.empty()) ++failed_;
        record(trial, target, outcome, outcome.problem.empty() ? "same" : "FAILED");
    }

    void record(std::size_t trial, const std::string& target, const Outcome& outcome, const std::string& verdict) {
        const std::string key = fmt::format("runs/{}/{}/", Trials::kNames[trial], target);
        report_.field(key + "result", verdict);
        if (!outcome.problem.empty()) report_.field(key + "problem", outcome.problem);
        for (const auto& [stage, seconds] : outcome.seconds)
            report_.field(fmt::format("{}seconds/{}", key, stage), seconds);
        say(fmt::format("{} on {}", Trials::kNames[trial], target),
            fmt::format("{:<9} {}", verdict, outcome.problem.empty() ? timesOf(outcome) : outcome.problem));
    }

    Session& session_;
    RunOptions run_;
    Ranks& ranks_;
    int threads_;
    Device together_ = Device::cpu;  ///< what the ranks use in a job
    std::vector<GpuToTry> gpus_;
    Report report_;
    std::uint64_t compared_ = 0;
    std::uint64_t failed_ = 0;
};

class SelfTestCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"selftest", "This machine's GPUs and ranks against its CPU, with times",
                "isohalo selftest\n"
                "isohalo selftest --count 1e7 --scratch /scratch\n"
                "mpirun -np 4 isohalo selftest --device cuda"};
    }

    OptionList declare() override {
        OptionList options;
        for (const Option& option : optionsOf(settings_, "fof").all) {
            if (option.name() == "--device" || option.name() == "--threads") options.all.push_back(option);
        }
        const auto setCount = [this](const std::string& text) {
            particles_ = parseInteger(text, Trials::kFewestParticles, std::int64_t{1} << 30);
        };
        options.addParser("-n,--count N", setCount, "Particles in the made-up box [what fits in about a minute]");
        options.add("--scratch DIR", settings_.run.scratch,
                    "Folder for its files, seen by all ranks [the current one]");
        return options;
    }

    Report run(Session& session) override { return SelfTest(session, settings_.run).run(particles_); }

private:
    Settings settings_;
    std::uint64_t particles_ = 0;
};

}  // namespace

std::unique_ptr<Command> selftestCommand() { return std::make_unique<SelfTestCommand>(); }

}  // namespace isohalo::cli
