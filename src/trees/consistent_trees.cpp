// consistent-trees' tree file with its two indices, and an hlist for each frame.
#include <fmt/core.h>

#include <algorithm>

#include "catalogue/atomic_file.hpp"
#include "trees/formats.hpp"
#include "trees/halo_columns.hpp"
#include "trees/output_folder.hpp"

namespace isohalo::trees {
namespace {

/// Text that is written to its file a megabyte at a time.
class TextOutput {
public:
    explicit TextOutput(const std::filesystem::path& path) : file_(path, false) {}

    /// To be appended to.
    std::string& text() {
        if (text_.size() >= std::size_t{1} << 20) flush();
        return text_;
    }
    [[nodiscard]] u64 size() const { return written_ + text_.size(); }
    void commit() {
        flush();
        file_.commit();
    }

private:
    void flush() {
        file_.write(text_);
        written_ += text_.size();
        text_.clear();
    }

    AtomicFile file_;
    std::string text_;
    u64 written_ = 0;
};

/// Five decimals, or as many as tell the frames apart.
std::vector<std::filesystem::path> hlistNames(const Series& series) {
    for (int decimals = 5;; ++decimals) {
        std::vector<std::filesystem::path> names;
        for (const SeriesFrame& frame : series.frames())
            names.emplace_back(fmt::format("hlist_{:.{}f}.list", frame.time, decimals));
        if (std::ranges::adjacent_find(names) == names.end()) return names;
    }
}

/// Returns where each tree's first halo begins.
std::vector<u64> printTrees(const HaloLines& lines, TextOutput& file) {
    std::vector<u64> offsets;
    file.text() += fmt::format("{}{}\n", lines.header(HaloFile::tree), lines.roots.size());
    for (const i64 node : lines.breadthFirst.nodes) {
        if (lines.trees.links.descendant[node] < 0) {
            file.text() += fmt::format("#tree {}\n", lines.idOf(node));
            offsets.push_back(file.size());
        }
        lines.print(node, HaloFile::tree, file.text());
    }
    return offsets;
}

/// A forest is named after its first tree.
void printForests(const HaloLines& lines, TextOutput& file) {
    std::vector<i64> centrals;
    centrals.reserve(lines.trees.halos.size());
    for (const Halo& halo : lines.trees.halos)
        centrals.push_back(halo.central < 0 ? std::ssize(centrals) : halo.central);
    const Forests forests(lines.series, lines.trees.links, centrals);
    std::vector<i64> firstRoots(forests.count, -1);
    file.text() += "#TreeRootID ForestID\n";
    for (const i64 root : lines.roots) {
        i64& first = firstRoots[forests.ofNode[root]];
        if (first < 0) first = root;
        file.text() += fmt::format("{} {}\n", lines.idOf(root), lines.idOf(first));
    }
}

/// The frame's subhalos in the catalogue's order, and then its phantoms.
void printHlist(const HaloLines& lines, std::size_t place, TextOutput& file) {
    const SeriesFrame& frame = lines.series.frames()[place];
    file.text() += lines.header(HaloFile::hlist);
    for (i64 row = 0; row < frame.subhalos; ++row) lines.print(frame.firstNode + row, HaloFile::hlist, file.text());
    for (const i64 node : lines.trees.phantoms[place]) lines.print(node, HaloFile::hlist, file.text());
}

}  // namespace

ExportSummary writeConsistentTrees(const Series& series, const ExportOptions& options) {
    namespace fs = std::filesystem;
    const bool namesFile = options.output.extension() == ".dat";
    const fs::path treeName = namesFile ? options.output.filename() : "tree_0_0_0.dat";
    if (treeName == "locations.dat") refuseOutput(options.output, "that is the name of the trees' index");
    const std::vector<fs::path> hlists = hlistNames(series);
    std::vector<fs::path> names{treeName, "locations.dat", "forests.list"};
    names.insert(names.end(), hlists.begin(), hlists.end());
    const auto isHlist = [](const fs::path& path) {
        return path.filename().string().starts_with("hlist_") && path.extension() == ".list";
    };
    OutputFolder folder(namesFile ? options.output.parent_path() : options.output, names, isHlist,
                        [&](const fs::path&) { return options.overwrite; });
    const auto writeFile = [&](const fs::path& name, const std::function<void(TextOutput&)>& print) {
        folder.write(name, [&](const fs::path& path) {
            TextOutput file(path);
            print(file);
            file.commit();
        });
    };

    const HaloLines lines(series);
    std::vector<u64> offsets;
    writeFile(treeName, [&](TextOutput& file) { offsets = printTrees(lines, file); });
    writeFile("locations.dat", [&](TextOutput& file) {
        file.text() += "#TreeRootID FileID Offset Filename\n";
        for (std::size_t k = 0; k < offsets.size(); ++k)
            file.text() += fmt::format("{} 0 {} {}\n", lines.idOf(lines.roots[k]), offsets[k], treeName.string());
    });
    writeFile("forests.list", [&](TextOutput& file) { printForests(lines, file); });
    for (std::size_t f = 0; f < hlists.size(); ++f)
        writeFile(hlists[f], [&](TextOutput& file) { printHlist(lines, f, file); });
    folder.commit();
    return {folder.target(treeName), std::ssize(lines.roots), lines.trees.links.size() - series.nodeCount()};
}

}  // namespace isohalo::trees
