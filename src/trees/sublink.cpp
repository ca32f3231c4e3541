// SubLink's trees and offsets, where illustris_python looks for them. A subhalo's ID is its row in the one tree file.
#include <fmt/core.h>

#include <algorithm>

#include "catalogue/hdf5_output.hpp"
#include "catalogue/layout.hpp"
#include "catalogue/offsets_file.hpp"
#include "io/input_file.hpp"
#include "isohalo/error.hpp"
#include "trees/formats.hpp"
#include "trees/output_folder.hpp"
#include "trees/tree_table.hpp"

namespace isohalo::trees {
namespace {

/// SubhaloIDRaw is the snapshot's number times this, plus the row.
constexpr u64 kRawIdsInSnapshot = 1'000'000'000'000;

/// The columns of /Subhalo and /Group that every frame has, but those that point into other files.
std::vector<std::string> sharedColumns(const Series& series, const ExportOptions& options) {
    std::vector<std::string> names;
    for (const auto& entry : series.last().columns()) {
        const std::string& name = entry.first;
        if (!name.starts_with("Subhalo/Subhalo") && !name.starts_with("Group/Group")) continue;
        if (name.ends_with("OffsetType") || name == "Subhalo/SubhaloDescendant") continue;
        const auto lacking = std::ranges::find_if(series.frames(), [&](auto& frame) { return !frame.has(name); });
        if (lacking == series.frames().end()) {
            names.push_back(name);
        } else {
            options.notice(fmt::format("the trees leave out {}, since {} lacks it", name, lacking->path()));
        }
    }
    return names;
}

/// The first row of a table in each file of a catalogue.
std::vector<i64> firstRowsOf(const SeriesFrame& frame, const std::string& column) {
    std::vector<i64> firstRows;
    i64 rows = 0;
    for (const std::filesystem::path& path : frame.outline.files) {
        firstRows.push_back(rows);
        const hdf5::Handle file = hdf5::openFile(path);
        if (hdf5::exists(file, column)) rows += static_cast<i64>(hdf5::shape(hdf5::open(file, column)).at(0));
    }
    return firstRows;
}

/// A dataset of integers in an older offsets file; none where it is absent or damaged.
std::optional<std::vector<i64>> olderOffsets(const std::filesystem::path& path, const std::string& name) {
    if (!io::isFile(path)) return std::nullopt;
    try {
        const hdf5::Handle file = hdf5::openFile(path);
        const hdf5::Handle dataset = hdf5::open(file, name);
        const std::vector<u64> shape = hdf5::shape(dataset);
        if (shape.size() != 2) return std::nullopt;
        std::vector<i64> values(shape[0] * shape[1]);
        hdf5::readRows(dataset, 0, shape[0], H5T_NATIVE_INT64, values.data());
        return values;
    } catch (const InputError&) {
        return std::nullopt;
    }
}

/// Whether --offsets wrote that file for this frame. The export's has all that it holds.
bool holdsOnlyOffsetsOf(const SeriesFrame& frame, const std::filesystem::path& path) {
    const std::string name = "Subhalo/SubhaloOffsetType";
    const std::optional<std::vector<i64>> older = olderOffsets(path, "Subhalo/SnapByType");
    if (!older || !frame.has(name) || leadsIntoTrees(path)) return false;
    return *older == frame.read({name}).integers(name, frame.outline.catalogue.column(name).width);
}

/// FileOffsets/SnapByType tells how the sorted snapshot is cut into files, which no catalogue records. So it is kept
/// from the file that --offsets wrote.
void writeSnapshotCut(hid_t files, const SeriesFrame& frame, const std::filesystem::path& older) {
    if (!frame.has("Group/GroupOffsetType")) return;
    const u64 count = frame.outline.files.size(), types = frame.outline.catalogue.column("Group/GroupOffsetType").width;
    const auto firstRows = count == 1 ? std::vector<i64>(types) : olderOffsets(older, "FileOffsets/SnapByType");
    if (types > 0 && firstRows && firstRows->size() == count * types)
        writeDataset(files, "SnapByType", *firstRows, types).close();
}

/// Offsets count too where they point into trees: those of a frame that is gone would lead to the wrong subhalos.
bool isOfSubLink(const std::filesystem::path& path) {
    const std::string name = path.filename().string();
    if (!name.ends_with(".hdf5") || !io::isFile(path)) return false;
    return name.starts_with("tree_extended.") || (name.starts_with("offsets_") && leadsIntoTrees(path));
}

class SubLinkTrees {
public:
    explicit SubLinkTrees(const Series& series)
        : series_(series),
          links_(linkFrames(series)),
          centrals_(centralsOf(series)),
          forests_(series, links_, centrals_),
          order_(links_, rootsByForest()) {}

    [[nodiscard]] i64 count() const { return forests_.count; }

    void writeTrees(hid_t root, const std::vector<std::string>& columns) const {
        const TreeTable table(root, series_, order_);
        table.write<i64>("SubhaloID", [&](i64 node) { return order_.places[node]; });
        table.write<i64>("LastProgenitorID", [&](i64 node) { return order_.lastProgenitor[node]; });
        table.write<i64>("MainLeafProgenitorID", [&](i64 node) { return order_.mainLeaf[node]; });
        table.write<i64>("RootDescendantID", [&](i64 node) { return order_.root[node]; });
        table.write<i64>("DescendantID", [&](i64 node) { return order_.placeOf(links_.descendant[node]); });
        table.write<i64>("FirstProgenitorID", [&](i64 node) { return order_.placeOf(links_.firstProgenitor[node]); });
        table.write<i64>("NextProgenitorID", [&](i64 node) { return order_.placeOf(links_.nextProgenitor[node]); });
        table.write<i64>("FirstSubhaloInFOFGroupID", [&](i64 node) { return order_.places[centrals_[node]]; });
        table.write<i64>("NextSubhaloInFOFGroupID",
                         [&](i64 node) { return order_.placeOf(nextInGroup(centrals_, node)); });
        table.write<i64>("TreeID", [&](i64 node) { return forests_.ofNode[node]; });
        table.write<i32>("SnapNum", [&](i64 node) { return series_.numberOfFrame(node); });
        table.write<i64>("SubfindID", [&](i64 node) { return series_.rowOf(node); });
        table.write<i64>("SubhaloIDRaw", [&](i64 node) {
            return series_.numberOfFrame(node) * kRawIdsInSnapshot + series_.rowOf(node);
        });
        table.gather(columns, [&](Column& column) {
            writeColumn(root, column);
            if (column.name == "Subhalo/SubhaloMass")
                writeMassHistory(root, std::get<std::vector<double>>(column.values));
        });
        const auto alias = [&](const std::string& column, const std::string& name) {
            const std::string dataset = column.substr(column.find('/') + 1);
            if (hdf5::exists(root, dataset)) hdf5::createHardLink(root, dataset, name.substr(name.find('/') + 1));
        };
        for (const auto& [gadget, arepo] : kColumnSpellings) alias(gadget, arepo);
        alias("SubhaloMass", "Mass");
        alias("SubhaloLen", "NumParticles");
    }

    void writeOffsets(hid_t root, const SeriesFrame& frame, const std::filesystem::path& older) const {
        const hdf5::Handle files = hdf5::createGroup(root, "FileOffsets");
        writeSnapshotCut(files, frame, older);
        writeDataset(files, "SubLink", std::vector<i64>{0}).close();
        for (const std::string table : {"Group", "Subhalo"}) {
            writeDataset(files, table, firstRowsOf(frame, fmt::format("{0}/{0}Len", table))).close();
            const hdf5::Handle group = hdf5::createGroup(root, table);
            const std::string offsets = fmt::format("{0}/{0}OffsetType", table);
            if (!frame.has(offsets)) continue;
            Column column = frame.read({offsets}).column(offsets);
            column.name = table + "/SnapByType";
            writeColumn(group, column);
        }
        const hdf5::Handle links = hdf5::createGroup(hdf5::open(root, "Subhalo"), "SubLink");
        const auto writeRowsOf = [&](const char* name, const std::vector<i64>& all) {
            const auto first = all.begin() + frame.firstNode;
            writeDataset(links, name, std::vector<i64>(first, first + frame.subhalos)).close();
        };
        writeRowsOf("RowNum", order_.places);
        writeRowsOf("SubhaloID", order_.places);
        writeRowsOf("LastProgenitorID", order_.lastProgenitor);
    }

private:
    [[nodiscard]] std::vector<i64> rootsByForest() const {
        std::vector<i64> roots = rootsAmong(latestFirst(series_), links_);
        forests_.sort(roots);
        return roots;
    }

    /// The sum of the masses along each main branch.
    void writeMassHistory(hid_t root, std::vector<double> masses) const {
        for (i64 place = std::ssize(masses); place-- > 0;) {
            if (links_.firstProgenitor[order_.nodes[place]] >= 0) masses[place] += masses[place + 1];
        }
        writeDataset(root, "MassHistory", masses).close();
    }

    const Series& series_;
    Links links_;
    std::vector<i64> centrals_;
    Forests forests_;
    DepthFirst order_;
};

}  // namespace

ExportSummary writeSubLinkTrees(const Series& series, const ExportOptions& options) {
    namespace fs = std::filesystem;
    const bool isThatFolder = (options.output / "").parent_path().filename() == "postprocessing";
    const fs::path base = isThatFolder ? "" : "postprocessing";
    std::vector<fs::path> names{base / "trees/SubLink/tree_extended.0.hdf5"};
    for (const SeriesFrame& frame : series.frames())
        names.push_back(base / fmt::format("offsets/offsets_{:03}.hdf5", frame.number));
    const auto mayReplace = [&](const fs::path& name) {
        const std::size_t frame = std::find(names.begin() + 1, names.end(), name) - (names.begin() + 1);
        return options.overwrite ||
               (frame < series.frames().size() && holdsOnlyOffsetsOf(series.frames()[frame], options.output / name));
    };
    OutputFolder folder(options.output, names, isOfSubLink, mayReplace);
    const auto writeFile = [&](const fs::path& name, const std::function<void(hid_t)>& writer) {
        folder.write(name, [&](const fs::path& path) {
            Hdf5Output file({path}, false);
            file.write(0, writer);
            file.commit();
        });
    };

    const SubLinkTrees trees(series);
    writeFile(names[0], [&](hid_t root) { trees.writeTrees(root, sharedColumns(series, options)); });
    for (std::size_t f = 0; f < series.frames().size(); ++f) {
        const fs::path& name = names[f + 1];
        writeFile(name, [&](hid_t root) { trees.writeOffsets(root, series.frames()[f], folder.target(name)); });
    }
    folder.commit();
    return {.treeFile = folder.target(names[0]), .trees = trees.count()};
}

}  // namespace isohalo::trees
