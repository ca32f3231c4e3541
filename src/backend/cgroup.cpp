#include "backend/cgroup.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>
#include <string>

namespace isohalo {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t kUnlimited = std::numeric_limits<std::uint64_t>::max();

struct CgroupNames {
    const char* limit;
    const char* usage;
    const char* statPrefix;  ///< of the lines in memory.stat that include the groups below
};

constexpr CgroupNames kCgroupV1{"memory.limit_in_bytes", "memory.usage_in_bytes", "total_"};
constexpr CgroupNames kCgroupV2{"memory.max", "memory.current", ""};

std::uint64_t numberIn(const fs::path& file, std::uint64_t otherwise) {
    std::uint64_t number = 0;
    return std::ifstream(file) >> number ? number : otherwise;
}

/// A group's usage includes its cache of files, which the kernel drops before it kills.
std::uint64_t cachedBytes(const fs::path& group, const std::string& prefix) {
    std::ifstream stat(group / "memory.stat");
    std::uint64_t cached = 0;
    std::string name;
    for (std::uint64_t bytes = 0; stat >> name >> bytes;) {
        if (name == prefix + "active_file" || name == prefix + "inactive_file") cached += bytes;
    }
    return cached;
}

std::uint64_t leftInGroup(const fs::path& group, const CgroupNames& names) {
    const std::uint64_t limit = numberIn(group / names.limit, kUnlimited);  // the file may say "max"
    if (limit == kUnlimited) return limit;
    const std::uint64_t usage = numberIn(group / names.usage, 0);
    const std::uint64_t held = usage - std::min(usage, cachedBytes(group, names.statPrefix));
    return limit - std::min(limit, held);
}

/// A quota of "max" in version 2, or of -1 in version 1, is none.
std::uint64_t coresInGroup(const fs::path& group) {
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
        std::ifstream(group / "cpu.cfs_quota_us") >> quota;
        std::ifstream(group / "cpu.cfs_period_us") >> period;
    }
    return quota > 0 && period > 0 ? static_cast<std::uint64_t>(std::ceil(quota / period)) : kUnlimited;
}

/// The process's group for a controller of version 1, or with an empty name that of version 2.
fs::path ownGroup(const std::string& controller) {
    std::ifstream lines("/proc/self/cgroup");
    std::string number, controllers, path;
    while (std::getline(lines, number, ':') && std::getline(lines, controllers, ':') && std::getline(lines, path)) {
        if (("," + controllers + ",").find("," + controller + ",") != std::string::npos) return path;
    }
    return {};
}

/// Any ancestor may have the limit: Slurm sets it on the job and the step, and runs the process in a group below.
/// In a container the process's own group is mounted as the top one, and the folders of its path are absent.
template <class Limit>
std::uint64_t leastAlongPath(const std::string& controller, Limit limitOf) {
    fs::path group = fs::path("/sys/fs/cgroup") / controller;
    std::uint64_t least = limitOf(group);
    for (const fs::path& step : ownGroup(controller).relative_path()) least = std::min(least, limitOf(group /= step));
    return least;
}

}  // namespace

std::uint64_t memoryLeftInCgroups() {
    return std::min(leastAlongPath("memory", [](const fs::path& group) { return leftInGroup(group, kCgroupV1); }),
                    leastAlongPath("", [](const fs::path& group) { return leftInGroup(group, kCgroupV2); }));
}

int coresInCgroups() {
    return static_cast<int>(std::min({leastAlongPath("cpu", coresInGroup), leastAlongPath("", coresInGroup),
                                      std::uint64_t{std::numeric_limits<int>::max()}}));
}

}  // namespace isohalo
