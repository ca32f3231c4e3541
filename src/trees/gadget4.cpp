// GADGET-4's trees.hdf5. What it calls a tree is a forest, and its pointers are rows within one.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "catalogue/hdf5_output.hpp"
#include "io/units.hpp"
#include "isohalo/error.hpp"
#include "trees/formats.hpp"
#include "trees/tree_table.hpp"

namespace isohalo::trees {
namespace {

class Gadget4Trees {
public:
    explicit Gadget4Trees(const Series& series)
        : series_(series),
          links_(linkFrames(series)),
          centrals_(centralsOf(series)),
          forests_(series, links_, centrals_),
          order_(byForest()),
          lengths_(forests_.count) {
        for (const i64 forest : forests_.ofNode) {
            if (lengths_[forest]++ == std::numeric_limits<i32>::max())
                throw InputError("a tree has 2^31 subhalos or more, which GADGET-4's format cannot hold");
        }
        for (i64 start = 0; const i64 length : lengths_) starts_.push_back(std::exchange(start, start + length));
    }

    [[nodiscard]] i64 count() const { return forests_.count; }

    void write(hid_t root) const {
        writeHeader(root);
        writeTimes(hdf5::createGroup(root, "TreeTimes"));
        const hdf5::Handle trees = hdf5::createGroup(root, "TreeTable");
        std::vector<i64> numbers(count());
        std::iota(numbers.begin(), numbers.end(), 0);
        writeDataset(trees, "Length", std::vector<i32>(lengths_.begin(), lengths_.end())).close();
        writeDataset(trees, "StartOffset", starts_).close();
        writeDataset(trees, "TreeID", numbers).close();
        const hdf5::Handle halos = hdf5::createGroup(root, "TreeHalos");
        writePointers({halos, series_, order_});
        writeProperties(halos);
    }

private:
    [[nodiscard]] NodeOrder byForest() const {
        std::vector<i64> nodes = latestFirst(series_);
        forests_.sort(nodes);
        return NodeOrder(std::move(nodes));
    }

    void writeHeader(hid_t root) const {
        const hdf5::Handle header = hdf5::createGroup(root, "Header");
        for (const std::string scope : {"_ThisFile", "_Total"}) {
            hdf5::writeAttribute(header, "Ntrees" + scope, static_cast<u64>(count()));
            hdf5::writeAttribute(header, "Nhalos" + scope, static_cast<u64>(series_.nodeCount()));
        }
        hdf5::writeAttribute(header, "NumFiles", i32{1});
        hdf5::writeAttribute(header, "LastSnapShotNr", series_.frames().back().number);
        const hdf5::Handle parameters = copyAttributes(series_.last(), "Parameters", root);
        for (const char* name : {"BoxSize", "Omega0", "OmegaLambda", "HubbleParam"})
            hdf5::writeAttribute(parameters, name, numberOf(series_.last(), "Header", name));
    }

    /// They are indexed by the snapshot's number, so a snapshot that was not tracked leaves a 0.
    void writeTimes(hid_t times) const {
        for (const char* name : {"Time", "Redshift"}) {
            std::vector<double> values(static_cast<std::size_t>(series_.frames().back().number) + 1);
            for (const SeriesFrame& frame : series_.frames())
                values.at(frame.number) = numberOf(frame.outline.catalogue, "Header", name);
            writeDataset(times, name, values).close();
        }
    }

    void writePointers(const TreeTable& table) const {
        const auto pointer = [&](const char* name, auto targetOf) {
            table.write<i32>(name, [&](i64 node) {
                const i64 target = targetOf(node);
                return target < 0 ? -1 : order_.places[target] - starts_[forests_.ofNode[node]];
            });
        };
        pointer("TreeIndex", [](i64 node) { return node; });
        pointer("TreeDescendant", [&](i64 node) { return links_.descendant[node]; });
        for (const char* name : {"TreeMainProgenitor", "TreeFirstProgenitor", "TreeProgenitor"})
            pointer(name, [&](i64 node) { return links_.firstProgenitor[node]; });
        pointer("TreeNextProgenitor", [&](i64 node) { return links_.nextProgenitor[node]; });
        // These two list the nodes whose TreeProgenitor this is: at most one, since tracks do not split.
        pointer("TreeFirstDescendant",
                [&](i64 node) { return links_.isMainProgenitor(node) ? links_.descendant[node] : -1; });
        pointer("TreeNextDescendant", [](i64) { return -1; });
        pointer("TreeFirstHaloInFOFgroup", [&](i64 node) { return centrals_[node]; });
        pointer("TreeNextHaloInFOFgroup", [&](i64 node) { return nextInGroup(centrals_, node); });
        table.write<i64>("TreeID", [&](i64 node) { return forests_.ofNode[node]; });
        table.write<i32>("SnapNum", [&](i64 node) { return series_.numberOfFrame(node); });
        table.write<i64>("SubhaloNr", [&](i64 node) { return series_.rowOf(node); });
    }

    void writeProperties(hid_t halos) const {
        std::vector<std::string> names{"Group/Group_M_Crit200"};
        for (const char* name : {"GroupNr", "HalfmassRad", "IDMostbound", "Len", "Mass", "Pos", "Spin", "TrackID",
                                 "Vel", "VelDisp", "Vmax", "VmaxRad"})
            names.push_back(std::string("Subhalo/Subhalo") + name);
        TreeTable(halos, series_, order_).gather(names, [&](Column& column) {
            if (column.name == "Subhalo/SubhaloGroupNr") column.name = "Subhalo/GroupNr";
            if (column.name == names.front()) std::visit([&](auto& all) { clearSatellites(all); }, column.values);
            writeColumn(halos, column);
        });
    }

    template <class T>
    void clearSatellites(std::vector<T>& values) const {
        for (i64 node = 0; node < series_.nodeCount(); ++node) {
            if (centrals_[node] != node) values[order_.places[node]] = 0;
        }
    }

    const Series& series_;
    Links links_;
    std::vector<i64> centrals_;
    Forests forests_;
    NodeOrder order_;
    std::vector<i64> lengths_;
    std::vector<i64> starts_;
};

bool hasUnitsOfYtree(const Catalogue& catalogue) {
    const auto isNear = [&](const char* name, double value) {
        return std::fabs(numberOf(catalogue, "Parameters", name) / value - 1) < 1e-3;
    };
    return isNear("UnitLength_in_cm", io::kMpcInCm) && isNear("UnitMass_in_g", 1e10 * io::kSunInG) &&
           isNear("UnitVelocity_in_cm_per_s", io::kKmInCm) && isNear("UnitsPerH", 1);
}

}  // namespace

ExportSummary writeGadget4Trees(const Series& series, const ExportOptions& options) {
    std::error_code unreadable;  // creating the file reports a bad path
    const bool namesFile = options.output.has_filename() && !std::filesystem::is_directory(options.output, unreadable);
    if (!namesFile) std::filesystem::create_directory(options.output, unreadable);
    const std::filesystem::path path = namesFile ? options.output : options.output / "trees.hdf5";
    for (const SeriesFrame& frame : series.frames()) protectCatalogue(path, frame.outline);
    Hdf5Output file({path}, options.overwrite);

    const Gadget4Trees trees(series);
    file.write(0, [&](hid_t root) { trees.write(root); });
    file.commit();
    if (!hasUnitsOfYtree(series.last()))
        options.notice("the trees keep the snapshots' units, but ytree will take them for Mpc/h, 1e10 Msun/h and km/s");
    return {.treeFile = path, .trees = trees.count()};
}

}  // namespace isohalo::trees
