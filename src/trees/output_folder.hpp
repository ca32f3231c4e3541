#pragma once

#include <filesystem>
#include <functional>
#include <vector>

namespace isohalo::trees {

/// Files of one export, which are written in a hidden folder and appear on commit(). Where the folder is new, they
/// appear in one step. Else the older export leaves from its tree file on, and the new one's tree file comes last: so a
/// tree file is there only when all its companions are. The next export removes the hidden folder that a killed one
/// left.
class OutputFolder {
public:
    using Path = std::filesystem::path;
    using Test = std::function<bool(const Path&)>;

    /// `names` are relative to `folder`, and the first is the tree file. isOfExport(path) knows the files that an older
    /// export may have left beside them, which a reader would take for part of this one. Throws InputError where the
    /// folder cannot be written, or holds a file of either kind and mayReplace(name) is false.
    OutputFolder(const Path& folder, std::vector<Path> names, Test isOfExport, Test mayReplace);
    OutputFolder(const OutputFolder&) = delete;
    OutputFolder& operator=(const OutputFolder&) = delete;
    ~OutputFolder();

    [[nodiscard]] Path target(const Path& name) const { return given_ / name; }
    /// Calls `writer` with the path at which to make one of the files. A failure is reported under the target's name.
    void write(const Path& name, const std::function<void(const Path&)>& writer) const;
    void commit();

private:
    /// The files that commit() replaces, the tree file first. Throws InputError where it may not.
    [[nodiscard]] std::vector<Path> olderFiles() const;
    void moveFileByFile() const;

    Path given_;
    Path folder_;  ///< behind any symbolic links
    std::vector<Path> names_;
    Test isOfExport_;
    Test mayReplace_;
    Path hidden_;
    int lock_ = -1;  ///< on the hidden folder, by which another export knows that this one lives
};

}  // namespace isohalo::trees
