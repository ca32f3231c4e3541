#pragma once

#include "catalogue/hdf5_output.hpp"
#include "catalogue/writer_thread.hpp"
#include "isohalo/catalogue.hpp"

namespace isohalo {

/// Hands a whole catalogue to a sink.
void copyCatalogue(const Catalogue& catalogue, CatalogueSink& sink);

/// "fof_subhalo_tab_NNN.0.hdf5".
std::string defaultCatalogueName(int number);
/// The files of a catalogue of so many particles, where nothing else is asked for; 0 for one that is no set.
int usualFileCount(u64 particles);
/// The set that createCatalogueFiles() writes.
OutputName catalogueSetName(const std::filesystem::path& folder, int number, int files);

/// A catalogue in one HDF5 file or in a set. Each rank appends the rows of its own files.
class Hdf5Catalogue : public CatalogueFile {
public:
    /// Collective, as commit() is. `ranks` is null for this process alone.
    Hdf5Catalogue(const OutputName& name, bool overwrite, Ranks* ranks = nullptr) : output_(name, overwrite, ranks) {}

    void setAttribute(const std::string& group, const std::string& name, Attribute value) override;
    void append(Column piece, std::uint64_t totalRows) override { appendView(ColumnView::of(piece), totalRows); }
    void appendView(const ColumnView& piece, std::uint64_t totalRows) override;
    [[nodiscard]] int fileCount() const override { return static_cast<int>(output_.cut().files); }
    /// From now on a thread writes copies of the pieces, of which `room` bytes may wait. Where HDF5 was not built for
    /// threads, nothing changes.
    void writeInBackground(std::size_t room);
    /// Ends that, once all is written. It throws where a piece could not be.
    void awaitWrites();
    /// Completes this rank's files, which commit() would otherwise do.
    void finish();
    void commit() override;

    [[nodiscard]] const Hdf5Output& output() const { return output_; }
    /// Of a column, in all files; 0 where there is none.
    [[nodiscard]] u64 rowsOf(const std::string& column) const;
    /// For the first rank, between every rank's finish() and commit(). Calls take(piece, its rows) with the columns
    /// whose names begin with `prefix`, all of one table, a bounded piece at a time. An empty table gives one piece.
    void readBack(const std::string& prefix, const std::function<void(const Catalogue&, RowRange)>& take);

private:
    struct Progress {
        Column declared;  ///< without values
        u64 total;
        u64 next;
    };

    [[nodiscard]] hdf5::Handle requireColumn(u64 file, hid_t root, const Progress& column) const;
    void writePiece(const Progress& column, RowRange rows, std::span<const std::byte> bytes);
    void completeAttributes(u64 file);
    void completeFile(u64 file, hid_t root);

    Hdf5Output output_;
    std::map<std::string, Catalogue::Attributes> attributes_;
    std::map<std::string, Progress> columns_;
    bool finished_ = false;
    std::optional<WriterThread> background_;  ///< last, so that it ends before what it writes to
};

/// The sink of the ranks that do not write.
class DiscardingSink : public CatalogueFile {
public:
    void setAttribute(const std::string&, const std::string&, Attribute) override {}
    void append(Column, std::uint64_t) override {}
    void appendView(const ColumnView&, std::uint64_t) override {}
    void commit() override {}
};

}  // namespace isohalo
