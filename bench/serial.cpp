// The host's serial work in `find`, which no number of cores or GPUs shortens: bench_serial SNAPSHOT
// It runs the CPU back end, in which all that a GPU would do is an OpenMP loop, and times what lies between the loops.
// The linker sends each of GCC's loops through the wrapper below. The catalogue is made, and thrown away.
// It prints JSON: the particles, the calling thread's seconds by stage, and those of all other threads. A large halo
// tree is built on one of those, and a small one within a stage.
#include <fmt/format.h>

#include <map>
#include <string>

#include "catalogue/writer.hpp"
#include "core/stopwatch.hpp"
#include "isohalo/finder.hpp"

namespace {

/// It reads the wall clock, since asking for a thread's processor time takes longer than most gaps do.
class SerialClock : public isohalo::Observer {
public:
    void progress(std::string_view stage, double /*fraction*/) override {
        lap(true);
        stage_ = &seconds[std::string(stage)];
        lap(false);
    }

    void lap(bool wasSerial) {
        const double gap = sinceLap_.lap();
        if (wasSerial && stage_ != nullptr) *stage_ += gap;
    }

    std::map<std::string, double> seconds;
    int depth = 0;

private:
    double* stage_ = nullptr;
    isohalo::Stopwatch sinceLap_;
};

SerialClock serialClock;

double otherThreadsSeconds() {
    const std::chrono::microseconds own = isohalo::processorTime();
    return std::chrono::duration<double>(isohalo::processorTime(CLOCK_PROCESS_CPUTIME_ID) - own).count();
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the linker chooses these names
extern "C" void __real_GOMP_parallel(void (*loop)(void*), void* data, unsigned threads, unsigned flags);

extern "C" void __wrap_GOMP_parallel(void (*loop)(void*), void* data, unsigned threads, unsigned flags) {
    if (serialClock.depth++ == 0) serialClock.lap(true);
    __real_GOMP_parallel(loop, data, threads, flags);
    if (--serialClock.depth == 0) serialClock.lap(false);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

int main(int argc, char** argv) try {
    if (argc != 2) throw std::invalid_argument("usage: SNAPSHOT");
    isohalo::RunOptions run;
    run.device = isohalo::Device::cpu;
    run.threads = 1;
    run.observer = &serialClock;
    isohalo::DiscardingSink nowhere;
    const auto snapshot = isohalo::openSnapshot(argv[1]);
    serialClock.progress("read", 0);
    const isohalo::Summary summary = isohalo::find(*snapshot, nowhere, {}, run);
    std::string stages = fmt::format(R"("other threads": {})", otherThreadsSeconds());
    for (const auto& [stage, seconds] : serialClock.seconds) stages += fmt::format(R"(, "{}": {})", stage, seconds);
    fmt::print("{{\"particles\": {}, \"groups\": {}, \"tree_seconds\": {}, \"seconds\": {{{}}}}}\n", summary.particles,
               summary.groups, 1e-6 * static_cast<double>(summary.counts.at("tree_thread_microseconds")), stages);
    return 0;
} catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 2;
}
