#pragma once

#include <optional>

#include "catalogue/writer.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo::cli {

/// The files that a run is to write beside its catalogue. An empty path asks for none.
struct ExportPaths {
    std::filesystem::path groupCsv;
    std::filesystem::path subhaloCsv;
    std::filesystem::path sortedSnapshot;  ///< it has as many files as the catalogue
    std::filesystem::path offsets;
};

/// Throws InputError where `output` is a file of the snapshot.
void protectInput(const std::filesystem::path& output, const SnapshotInfo& input);

/// The catalogue and the files made from it. None appears before all are written. Its calls are collective.
class Outputs {
public:
    /// Throws InputError at once where a file cannot be written.
    Outputs(const OutputName& catalogue, const ExportPaths& paths, const SnapshotInfo& input, bool overwrite,
            Ranks& ranks);

    [[nodiscard]] CatalogueSink& catalogue() { return *catalogue_; }
    /// Null where none is asked for.
    [[nodiscard]] Hdf5Output* sortedSnapshot() { return sortedSnapshot_.get(); }
    /// Returns the bytes that this rank has written.
    u64 commit();

private:
    u64 writeExports();

    const SnapshotInfo& input_;
    Ranks& ranks_;
    std::unique_ptr<Hdf5Catalogue> catalogue_;
    std::unique_ptr<Hdf5Output> sortedSnapshot_;
    // The first rank alone has these. It reads the finished catalogue back to write them.
    std::optional<AtomicFile> groupCsv_;
    std::optional<AtomicFile> subhaloCsv_;
    std::optional<Hdf5Output> offsets_;
};

}  // namespace isohalo::cli
