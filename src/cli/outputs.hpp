#pragma once

#include <optional>

#include "catalogue/atomic_hdf5_file.hpp"
#include "isohalo/catalogue.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo::cli {

/// The files that a run is to write. An empty path asks for none.
struct OutputPaths {
    std::filesystem::path catalogue;
    std::filesystem::path groupCsv;
    std::filesystem::path subhaloCsv;
    std::filesystem::path sortedSnapshot;
    std::filesystem::path offsets;
};

/// Throws InputError where `output` is a file of the snapshot.
void protectInput(const std::filesystem::path& output, const SnapshotInfo& input);

/// The catalogue file and the files made from it. None appears before all are written.
class Outputs : public CatalogueFile {
public:
    /// Throws InputError at once where a file cannot be written. A sorted snapshot needs /Particles from the
    /// finder, but the catalogue file gets that table only `withParticles`.
    Outputs(const OutputPaths& paths, Snapshot& snapshot, bool overwrite, bool withParticles);

    void setAttribute(const std::string& group, const std::string& name, Attribute value) override;
    void append(Column piece, std::uint64_t totalRows) override { appendView(ColumnView::of(piece), totalRows); }
    void appendView(const ColumnView& piece, std::uint64_t totalRows) override;
    void commit() override;

private:
    [[nodiscard]] bool isNeededLater(std::string_view column) const;

    Snapshot& snapshot_;
    bool withParticles_;
    Catalogue kept_;
    std::unique_ptr<CatalogueFile> catalogue_;
    std::optional<AtomicFile> groupCsv_;
    std::optional<AtomicFile> subhaloCsv_;
    std::optional<AtomicHdf5File> sortedSnapshot_;
    std::optional<AtomicHdf5File> offsets_;
};

}  // namespace isohalo::cli
