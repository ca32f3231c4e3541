// The catalogues of a tracked run. A node is one subhalo in one frame: nodes count through the frames, by time, and
// through each frame's rows.
#pragma once

#include "catalogue/reader.hpp"
#include "core/portable.hpp"

namespace isohalo::trees {

/// A number among a catalogue's attributes; of a list, such as a box's sides, the greatest.
double numberOf(const Catalogue& catalogue, const std::string& group, const std::string& name, double absent = 0);

/// Some columns of one catalogue, whose types and shapes are checked as they are taken.
class CheckedColumns {
public:
    CheckedColumns(const CatalogueOutline& outline, const std::vector<std::string>& names);

    [[nodiscard]] const Column& column(const std::string& name) const { return loaded_.column(name); }
    [[nodiscard]] const std::vector<double>& reals(const std::string& name, std::size_t width = 1) const;
    [[nodiscard]] std::vector<i64> integers(const std::string& name, std::size_t width = 1) const;
    /// Rows of a table of `count` rows, or, where `lowest` is -1, none.
    [[nodiscard]] std::vector<i64> rows(const std::string& name, i64 count, i64 lowest = 0) const;

private:
    std::string path_;
    Catalogue loaded_;
};

/// The rows of a table, such as "Subhalo"; 0 where there is none. Throws InputError where its columns differ in that.
i64 rowsOfTable(const CatalogueOutline& outline, const std::string& table);

/// Throws InputError where `output` is one of the catalogue's files.
void protectCatalogue(const std::filesystem::path& output, const CatalogueOutline& input);

struct SeriesFrame {
    CatalogueOutline outline;
    int number = 0;  ///< the NNN of its name
    double time = 0;
    i64 firstNode = 0;
    i64 subhalos = 0;
    i64 groups = 0;

    [[nodiscard]] std::string path() const { return outline.files.front().string(); }
    [[nodiscard]] bool has(const std::string& column) const { return outline.catalogue.has(column); }
    [[nodiscard]] CheckedColumns read(const std::vector<std::string>& columns) const { return {outline, columns}; }
};

/// One file of each frame in a folder, by time.
std::vector<std::filesystem::path> framesIn(const std::filesystem::path& folder);

class Series {
public:
    /// Takes a file of each frame, by time. Throws InputError unless `track` wrote them for one run.
    explicit Series(const std::vector<std::filesystem::path>& paths);

    [[nodiscard]] const std::vector<SeriesFrame>& frames() const { return frames_; }
    [[nodiscard]] i64 nodeCount() const { return frames_.back().firstNode + frames_.back().subhalos; }
    /// The place in frames() of a node's frame.
    [[nodiscard]] i32 frameOf(i64 node) const;
    [[nodiscard]] i64 rowOf(i64 node) const { return node - frames_[frameOf(node)].firstNode; }
    [[nodiscard]] i32 numberOfFrame(i64 node) const { return frames_[frameOf(node)].number; }
    /// The last frame's attributes, and its columns with no rows.
    [[nodiscard]] const Catalogue& last() const { return frames_.back().outline.catalogue; }

private:
    std::vector<SeriesFrame> frames_;
};

}  // namespace isohalo::trees
