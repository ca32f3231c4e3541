// The host's serial work in `find`, which no number of cores or GPUs shortens: bench_serial SNAPSHOT
// It runs the CPU back end, in which all that a GPU would do is an OpenMP loop, and times what lies between the loops.
// The linker sends each of GCC's loops through the wrapper below. The catalogue is made, and thrown away.
// It prints JSON: the particles, the seconds of the halo tree's own thread, and the calling thread's by stage.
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
    std::string stages;
    for (const auto& [stage, seconds] : serialClock.seconds) stages += fmt::format(R"(, "{}": {})", stage, seconds);
    fmt::print("{{\"particles\": {}, \"groups\": {}, \"seconds\": {{\"tree's thread\": {}{}}}}}\n", summary.particles,
               summary.groups, 1e-6 * static_cast<double>(summary.counts.at("tree_thread_microseconds")), stages);
    return 0;
} catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 2;
}
