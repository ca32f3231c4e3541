// The folder of a run, held by one job. All that the job writes waits as a draft, and a set of drafts is published as
// one step: a list of the renames is written first, and whichever job next holds the folder completes that list.
#pragma once

#include <filesystem>
#include <set>
#include <vector>

#include "isohalo/options.hpp"
#include "track/checkpoint.hpp"

namespace isohalo {

/// Names are as RunFile has them. Only the first rank changes the folder; on the others those calls do nothing.
class RunFolder {
public:
    /// Makes the folder, and locks it. Throws InputError where another job holds it.
    RunFolder(std::filesystem::path path, const RunOptions& run);
    RunFolder(const RunFolder&) = delete;
    RunFolder& operator=(const RunFolder&) = delete;
    ~RunFolder() { release(); }

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }
    [[nodiscard]] std::filesystem::path pathOf(const std::filesystem::path& name) const { return path_ / name; }
    /// On the file system of the name itself.
    [[nodiscard]] std::filesystem::path draftOf(const std::filesystem::path& name) const;

    /// Removes the drafts of a killed job, and makes the folders for those of `names`.
    void prepareDrafts(const std::vector<std::filesystem::path>& names);
    /// Removes `leaving`, and puts the drafts of `coming` and then the checkpoint in place.
    void publish(const std::vector<std::filesystem::path>& leaving, const std::vector<std::filesystem::path>& coming,
                 const Checkpoint& checkpoint) const;

private:
    void lock(Observer* observer);
    void makeFolder(const std::filesystem::path& folder);
    /// The hidden folder for the drafts of the files in `place`, which lies outside the run's folder.
    [[nodiscard]] std::filesystem::path draftsIn(const std::filesystem::path& place) const;
    void completePublication() const;
    void removeDrafts() const;
    void release() noexcept;

    std::filesystem::path path_;
    u64 identity_;  ///< tells this run's drafts from another's in a folder for exports
    bool isFirstRank_;
    int lock_ = -1;
    bool hasDrafts_ = false;
    std::vector<std::filesystem::path> made_;  ///< folders, outermost first; those that stay empty are removed
};

/// Whether a job is at work in the folder, or was killed there.
bool holdsUnfinishedJob(const std::filesystem::path& folder);

/// Whether a name lies in the run's folder.
bool isInsideRun(const std::filesystem::path& name);

}  // namespace isohalo
