#pragma once

#include <functional>
#include <map>
#include <optional>

#include "catalogue/atomic_file.hpp"
#include "catalogue/file_set.hpp"
#include "io/hdf5.hpp"

namespace isohalo {

/// Where HDF5 output goes.
struct OutputName {
    std::filesystem::path path;  ///< of a set, that of its first part
    int files = 0;               ///< 0 for one file that is no part of a set
};

/// One HDF5 file with the guarantees of AtomicFile, which the first rank writes, or a set with those of FileSet.
class Hdf5Output {
public:
    /// Collective, as commit() is. `ranks` is null for this process alone.
    Hdf5Output(const OutputName& name, bool overwrite, Ranks* ranks = nullptr);

    [[nodiscard]] bool isSet() const { return set_.has_value(); }
    [[nodiscard]] FileCut cut() const { return cut_; }
    [[nodiscard]] RowRange ownFiles() const { return cut_.filesOf(rank_); }
    [[nodiscard]] RowRange ownRows(u64 total) const { return cut_.rowsWrittenBy(total, rank_); }

    /// Calls `writer` with the root of one of this rank's files. A failure is reported under the target's name.
    void write(u64 file, const std::function<void(hid_t root)>& writer);
    /// Writes some of this rank's rows of a table of `total`. datasetIn(file, root) opens or creates the dataset.
    void writeRows(RowRange rows, u64 total, hid_t type, std::span<const std::byte> values,
                   const std::function<hdf5::Handle(u64 file, hid_t root)>& datasetIn);
    /// Writes this rank's last bytes, which commit() would otherwise do. Every handle into its files must be closed.
    void finish();
    /// How long this rank's finished files are.
    [[nodiscard]] u64 bytesWritten() const { return bytesWritten_; }
    /// For the first rank, between every rank's finish() and commit().
    hdf5::Handle openFinished(u64 file);
    void commit();

private:
    [[nodiscard]] std::filesystem::path workingPath(u64 file);
    void underName(u64 file, const std::function<void()>& work);
    void closeFiles();

    Ranks* ranks_;
    int rank_;
    FileCut cut_;
    std::optional<AtomicFile> single_;
    std::optional<FileSet> set_;
    std::map<u64, hdf5::Handle> roots_;  ///< of the open files
    u64 bytesWritten_ = 0;
    bool finished_ = false;
};

}  // namespace isohalo
