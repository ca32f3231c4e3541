#include "backend/cgroup.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>
#include <string>

namespace isohalo {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t kUnlimited = std::numeric_limits<std::uint64_t>::max();

struct CgroupNames {
    const char* mount;
    const char* limit;
    const char* usage;
    const char* statPrefix;  ///< of the lines in memory.stat that include the groups below
};

constexpr CgroupNames kCgroupV1{"/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"};
constexpr CgroupNames kCgroupV2{"/sys/fs/cgroup", "memory.max", "memory.current", ""};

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

/// Any ancestor may have the limit: Slurm sets it on the job and the step, and runs the process in a group below.
/// In a container the process's own group is mounted as the top one, and the folders of `path` are absent.
std::uint64_t leftAlongPath(const fs::path& path, const CgroupNames& names) {
    fs::path group = names.mount;
    std::uint64_t left = leftInGroup(group, names);
    for (const fs::path& step : path.relative_path()) left = std::min(left, leftInGroup(group /= step, names));
    return left;
}

}  // namespace

std::uint64_t memoryLeftInCgroups() {
    fs::path inV1, inV2;
    std::ifstream lines("/proc/self/cgroup");
    std::string number, controllers, path;
    while (std::getline(lines, number, ':') && std::getline(lines, controllers, ':') && std::getline(lines, path)) {
        if (controllers.empty()) inV2 = path;
        if (("," + controllers + ",").find(",memory,") != std::string::npos) inV1 = path;
    }
    return std::min(leftAlongPath(inV1, kCgroupV1), leftAlongPath(inV2, kCgroupV2));
}

}  // namespace isohalo
