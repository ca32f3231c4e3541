// The command lines of a self-test, and the files that they work on.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "isohalo/options.hpp"

namespace isohalo::cli {

/// Where a command runs.
struct Target {
    std::string name;
    Device device = Device::cpu;
    int threads = 0;
    Ranks* ranks = nullptr;  ///< null for this process alone
};

struct Outcome {
    std::string problem;  ///< empty where the output is the reference's
    std::vector<std::pair<std::string, double>> seconds;

    /// Text, in which it travels between ranks.
    [[nodiscard]] std::string packed() const;
    static Outcome unpack(const std::string& text);
};

/// A new folder that all ranks see, with made-up snapshots and the commands' outputs. It is removed at the end.
class Trials {
public:
    static constexpr std::array kNames{"fof", "find", "find, paged", "find, phase", "stream", "track"};
    static constexpr std::uint64_t kFewestParticles = 8192;

    /// Collective. With no `parent` it is in the current folder, or else in the temporary one.
    Trials(const std::filesystem::path& parent, Ranks& ranks);
    Trials(const Trials&) = delete;
    Trials& operator=(const Trials&) = delete;
    ~Trials();

    [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
    /// Collective. The first rank runs `mock` and `info`.
    Outcome makeSnapshots(std::uint64_t particles, int threads);
    /// Runs one of kNames, without pages, and keeps its output for the others to be compared with.
    [[nodiscard]] Outcome runReference(std::size_t trial, const Target& target) const;
    /// Collective among the target's ranks, of which the first compares.
    [[nodiscard]] Outcome runAndCompare(std::size_t trial, const Target& target) const;
    /// Runs `export` and `match`, which use no GPU and no other rank, on the reference of `track`.
    [[nodiscard]] Outcome useTrees() const;

private:
    [[nodiscard]] std::vector<std::string> commandOf(std::size_t trial, std::uint64_t budget) const;
    [[nodiscard]] Outcome run(std::size_t trial, const Target& target, const std::filesystem::path& output,
                              std::uint64_t budget) const;
    [[nodiscard]] std::filesystem::path outputOf(std::size_t trial, const std::string& target) const;
    [[nodiscard]] std::string snapshot() const { return folder_ / "halos.hdf5"; }
    [[nodiscard]] std::string frame(int number) const;

    Ranks& ranks_;
    std::filesystem::path folder_;
    std::uint64_t particles_ = 0;
};

/// How long `find` takes on so many made-up particles, in memory.
double secondsToFind(std::uint64_t particles, const Target& target);

}  // namespace isohalo::cli
