#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace isohalo {

class Ranks;

using Values =
    std::variant<std::vector<std::int32_t>, std::vector<std::int64_t>, std::vector<std::uint64_t>, std::vector<double>>;
using Attribute = std::variant<std::int64_t, double, std::string, std::vector<std::int64_t>, std::vector<double>>;

/// One dataset of a catalogue.
struct Column {
    std::string name;       ///< with its table, as in "Group/GroupMass"
    std::size_t width = 1;  ///< values per row; a width of 1 is stored with one dimension
    std::string unit;
    std::string description;
    Values values;

    [[nodiscard]] std::size_t rows() const;
    bool operator==(const Column&) const = default;
};

/// Rows of a column, in memory that someone else holds.
struct ColumnView {
    std::string_view name;
    std::size_t width = 1;
    std::string_view unit;
    std::string_view description;
    std::variant<std::span<const std::int32_t>, std::span<const std::int64_t>, std::span<const std::uint64_t>,
                 std::span<const double>>
        values;

    static ColumnView of(const Column& column);
    [[nodiscard]] Column copy() const;
    [[nodiscard]] std::size_t rows() const;
};

/// Takes a catalogue piece by piece, so that a large one need never be in memory.
class CatalogueSink {
public:
    virtual ~CatalogueSink() = default;
    /// `group` is "Header", "Parameters" or "Run".
    virtual void setAttribute(const std::string& group, const std::string& name, Attribute value) = 0;
    /// Adds rows to the end of a column that will have `totalRows`. An empty column is appended once.
    virtual void append(Column piece, std::uint64_t totalRows) = 0;
    /// The same for rows that last only for the call. A sink that does not keep them overrides this to save the copy.
    virtual void appendView(const ColumnView& piece, std::uint64_t totalRows) { append(piece.copy(), totalRows); }
    /// How many files the rows are cut into. Above 1, each rank's sink gets the rows of that rank's own files, as those
    /// of createCatalogueFiles() expect.
    [[nodiscard]] virtual int fileCount() const { return 1; }
};

/// A catalogue in memory.
class Catalogue : public CatalogueSink {
public:
    using Attributes = std::map<std::string, Attribute>;

    void setAttribute(const std::string& group, const std::string& name, Attribute value) override;
    void append(Column piece, std::uint64_t totalRows) override;

    [[nodiscard]] const std::map<std::string, Attributes>& attributes() const { return attributes_; }
    [[nodiscard]] const std::map<std::string, Column>& columns() const { return columns_; }
    [[nodiscard]] bool has(const std::string& name) const { return columns_.contains(name); }
    /// Throws InputError where there is no such column.
    [[nodiscard]] const Column& column(const std::string& name) const;
    template <class T>
    [[nodiscard]] const std::vector<T>& values(const std::string& name) const {
        return std::get<std::vector<T>>(column(name).values);
    }

private:
    std::map<std::string, Attributes> attributes_;
    std::map<std::string, Column> columns_;
};

/// A catalogue file, which appears under its name only on commit().
class CatalogueFile : public CatalogueSink {
public:
    virtual void commit() = 0;
};

/// Throws InputError at once where `path` cannot be written, or exists and `overwrite` is not set.
std::unique_ptr<CatalogueFile> createCatalogueFile(const std::filesystem::path& path, bool overwrite = false);
/// A catalogue in `files` files, folder/groups_NNN/fof_subhalo_tab_NNN.K.hdf5, where NNN is `number`. A `folder` that
/// is itself named groups_NNN holds them directly. Every rank of a job calls this, gives its own result to fof() or
/// find(), and calls commit(), on which the whole set appears. `ranks` is null for this process alone.
std::unique_ptr<CatalogueFile> createCatalogueFiles(const std::filesystem::path& folder, int number, int files,
                                                    Ranks* ranks = nullptr, bool overwrite = false);
void saveCatalogue(const Catalogue& catalogue, const std::filesystem::path& path, bool overwrite = false);
/// Reads a catalogue in one file or in many. `path` is any one of them, their folder, or the folder above that.
Catalogue loadCatalogue(const std::filesystem::path& path);
/// Reads the attributes and these columns alone: "Group/GroupMass", "GroupMass", or "Group/" for a whole table.
Catalogue loadCatalogue(const std::filesystem::path& path, const std::vector<std::string>& columns);

}  // namespace isohalo
