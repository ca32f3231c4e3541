#pragma once

#include <filesystem>
#include <functional>
#include <vector>

#include "catalogue/file_cut.hpp"
#include "io/parts.hpp"
#include "isohalo/ranks.hpp"

namespace isohalo {

/// A descriptor that holds the folder's lock, or -1 where a job has it or the file system has no locks.
int lockFolder(const std::filesystem::path& folder);
/// Calls `remove` for each folder in `place` whose name has that prefix, and whose lock no living job holds.
void removeAbandoned(const std::filesystem::path& place, const std::string& prefix,
                     const std::function<void(const std::filesystem::path&)>& remove);
/// Renames each first path to its second, in order. A failure takes back those that were made, and throws Error.
void moveAllOrNone(const std::vector<std::pair<std::filesystem::path, std::filesystem::path>>& moves,
                   const std::filesystem::path& target);

/// The files that have the name of `part` but for the part's number, in order.
std::vector<std::filesystem::path> existingParts(const std::filesystem::path& part);

/// Files NAME.0.hdf5, NAME.1.hdf5, ... that many ranks write in one hidden folder, and that appear on publish().
/// Where the set has its folder to itself, the hidden folder takes that one's place in one step. Among other files, an
/// older set leaves from its first part on, and the new one's first part comes last: so the first part is there only
/// when all are. The next job for the same set removes the hidden folder that a killed one left.
class FileSet {
public:
    /// Collective. `first` is the path of part 0; its folder need not exist, but the one above must. Throws InputError
    /// where the set cannot be written, or any part of that name exists and `overwrite` is not set.
    FileSet(const std::filesystem::path& first, FileCut cut, bool overwrite, Ranks* ranks);
    FileSet(const FileSet&) = delete;
    FileSet& operator=(const FileSet&) = delete;
    ~FileSet() { discard(); }

    [[nodiscard]] std::filesystem::path target(u64 file) const { return name_.sibling(file); }
    [[nodiscard]] std::filesystem::path workingPath(u64 file) const { return hidden_ / target(file).filename(); }
    /// Waits until the disk has this rank's files.
    void flush() const;
    /// For the first rank, once every rank has flushed.
    void publish();

private:
    void makeHiddenFolder();
    void createOwnFiles() const;
    [[nodiscard]] std::vector<std::filesystem::path> olderParts() const;
    [[nodiscard]] bool hasFolderToItself() const;
    [[nodiscard]] bool replaceFolder() const;
    void moveFileByFile() const;
    void discard();

    io::PartName name_;
    u64 count_;
    RowRange own_;
    bool overwrite_;
    std::filesystem::path folder_;  ///< behind any symbolic links
    std::filesystem::path hidden_;
    int lock_ = -1;  ///< on the hidden folder, by which another job knows that this one lives
};

}  // namespace isohalo
