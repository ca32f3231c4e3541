// A thread that spins while it waits is fast on a core of its own. On a shared core it holds up the very thread that it
// waits for. GNU's OpenMP reads its policy once, as it is loaded, and has no call to change it. But by its manual,
// under GOMP_SPINCOUNT, threads spin 100 times in place of 300,000 while the process has more of them than cores. So a
// few sleeping threads end the spinning, for just as long as they live.
#include "backend/threads.hpp"

#include <omp.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <future>
#include <map>

#include "backend/devices.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo {
namespace {

#ifdef KMP_VERSION_MAJOR
constexpr bool kSpinsWithoutYielding = false;  // LLVM's OpenMP
#else
constexpr bool kSpinsWithoutYielding = true;
#endif

/// For all ranks of a machine. OpenMP ends the process where it cannot start a thread.
constexpr int kMostSleepers = 256;

/// OpenMP goes by the affinity mask with which it was loaded.
const int coresAtLoading = omp_get_num_procs();

thread_local bool isWatched = false;

bool userChoseWaiting() {
    return std::getenv("OMP_WAIT_POLICY") != nullptr || std::getenv("GOMP_SPINCOUNT") != nullptr;
}

/// How long the process's threads have been ready to run and had no core.
class CoreWaits {
public:
    /// The longest that one thread has waited since the call before.
    std::chrono::nanoseconds lap() {
        std::map<std::filesystem::path, std::int64_t> now;
        std::int64_t longest = 0;
        std::error_code failed;
        for (std::filesystem::directory_iterator task("/proc/self/task", failed), end; !failed && task != end;
             task.increment(failed)) {
            std::int64_t running = 0;
            std::int64_t waiting = 0;
            if (!(std::ifstream(task->path() / "schedstat") >> running >> waiting)) continue;
            now[task->path()] = waiting;
            longest = std::max(longest, waiting - before_[task->path()]);
        }
        before_ = std::move(now);
        return std::chrono::nanoseconds(longest);
    }

private:
    std::map<std::filesystem::path, std::int64_t> before_;
};

/// False where the end comes first.
bool waitForSharedCore(const std::future<void>& end) {
    constexpr std::chrono::microseconds kFirstPause(10'000);
    constexpr std::chrono::microseconds kLongestPause(200'000);
    CoreWaits waits;
    waits.lap();
    for (auto pause = kFirstPause; end.wait_for(pause) == std::future_status::timeout;
         pause = std::min(pause * 5 / 4, kLongestPause)) {
        if (waits.lap() > pause / 4) return true;
    }
    return false;
}

void addSleepersOnSharedCore(int sleepers, const std::future<void>& end) {
    if (!waitForSharedCore(end)) return;
#pragma omp parallel num_threads(sleepers + 1)
    {
#pragma omp barrier
    } end.wait();  // the team's threads sleep until this one ends
}

}  // namespace

class ThreadScope::SpinWatch {
public:
    // The future keeps a failure to itself, since the job can do without the watch.
    explicit SpinWatch(int sleepers)
        : watching_(std::async(std::launch::async, addSleepersOnSharedCore, sleepers, end_.get_future())) {
        isWatched = true;
    }
    SpinWatch(const SpinWatch&) = delete;
    SpinWatch& operator=(const SpinWatch&) = delete;
    ~SpinWatch() {
        isWatched = false;
        end_.set_value();
    }

private:
    std::promise<void> end_;
    std::future<void> watching_;  ///< its destructor joins the thread
};

ThreadScope::ThreadScope(const RunOptions& run) : threadsBefore_(omp_get_max_threads()) {
    const int threads = threadsFor(run);
    const int sleepers = std::max(coresAtLoading, omp_get_num_procs()) + 1 - threads;
    const int localRanks = run.ranks != nullptr ? run.ranks->localSize() : 1;
    if (kSpinsWithoutYielding && threads > 1 && sleepers > 0 && sleepers * localRanks <= kMostSleepers && !isWatched &&
        !userChoseWaiting())
        watch_ = std::make_unique<SpinWatch>(sleepers);
    omp_set_num_threads(threads);
}

ThreadScope::~ThreadScope() { omp_set_num_threads(threadsBefore_); }

}  // namespace isohalo
