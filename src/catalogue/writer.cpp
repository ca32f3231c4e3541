#include "catalogue/writer.hpp"

#include <fmt/core.h>

#include "catalogue/atomic_hdf5_file.hpp"
#include "catalogue/layout.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

hdf5::Handle requireGroup(hid_t root, const std::string& name) {
    return hdf5::exists(root, name) ? hdf5::open(root, name) : hdf5::createGroup(root, name);
}

hdf5::Handle createColumn(hid_t root, const ColumnView& column, hid_t type, std::uint64_t rows) {
    const std::string name(column.name);
    const std::size_t slash = name.find('/');
    if (slash == std::string::npos) throw Error(fmt::format("the column {} names no table", name));
    const hdf5::Handle table = requireGroup(root, name.substr(0, slash));
    hdf5::Handle dataset = hdf5::createDataset(table, name.substr(slash + 1), type, rows, column.width);
    hdf5::writeAttribute(dataset, "unit", column.unit);
    hdf5::writeAttribute(dataset, "description", column.description);
    return dataset;
}

class Hdf5Catalogue : public CatalogueFile {
public:
    Hdf5Catalogue(const std::filesystem::path& path, bool overwrite) : file_(path, overwrite) {}

    void setAttribute(const std::string& group, const std::string& name, Attribute value) override {
        attributes_[group][name] = std::move(value);
    }

    void append(Column piece, std::uint64_t totalRows) override { appendView(ColumnView::of(piece), totalRows); }

    void appendView(const ColumnView& piece, std::uint64_t totalRows) override {
        file_.write([&](hid_t root) {
            std::visit([&]<class T>(std::span<const T> values)  //
                       { writePiece(root, piece, totalRows, hdf5::nativeType<T>(), values.data()); },
                       piece.values);
        });
    }

    void commit() override {
        completeAttributes();
        file_.write([&](hid_t root) {
            for (const auto& [name, column] : columns_) {
                if (column.written == column.rows) continue;
                throw Error(fmt::format("{} has only {} of its {} rows", name, column.written, column.rows));
            }
            for (const char* table : {"Group", "Subhalo", "IDs"}) requireGroup(root, table);
            for (const auto& [gadget, arepo] : kColumnSpellings) {
                if (columns_.contains(gadget) && !columns_.contains(arepo)) hdf5::createHardLink(root, gadget, arepo);
            }
            writeAttributes(root);
        });
        file_.commit();
    }

private:
    struct Progress {
        std::uint64_t rows;
        std::size_t width;
        std::uint64_t written = 0;
    };

    void writePiece(hid_t root, const ColumnView& piece, std::uint64_t totalRows, hid_t type, const void* values) {
        const std::string name(piece.name);
        const auto [entry, isNew] = columns_.try_emplace(name, Progress{totalRows, piece.width});
        Progress& column = entry->second;
        if (piece.width != column.width || column.written + piece.rows() > column.rows) {
            throw Error(fmt::format("a piece of {} does not fit its {} rows", piece.name, column.rows));
        }
        hdf5::Handle dataset = isNew ? createColumn(root, piece, type, totalRows) : hdf5::open(root, name);
        if (piece.rows() > 0) hdf5::writeRows(dataset, column.written, piece.rows(), type, values);
        dataset.close();
        column.written += piece.rows();
    }

    /// Adds what the readers of either code's files look for.
    void completeAttributes() {
        Catalogue::Attributes& header = attributes_["Header"];
        header["FormatVersion"] = kFormatVersion;
        header["NumFiles"] = std::int64_t{1};
        for (const auto& [name, column] : kHeaderCounts) {
            const auto rows = static_cast<std::int64_t>(columns_.contains(column) ? columns_.at(column).rows : 0);
            for (const char* ending : {"_ThisFile", "_Total"}) header[std::string(name) + ending] = rows;
        }
        Catalogue::Attributes& parameters = attributes_["Parameters"];
        for (const char* name : {"Omega0", "OmegaLambda", "HubbleParam"}) {
            if (header.contains(name)) parameters.try_emplace(name, header.at(name));
            if (parameters.contains(name)) header.try_emplace(name, parameters.at(name));
        }
    }

    void writeAttributes(hid_t root) const {
        for (const auto& [groupName, attributes] : attributes_) {
            const hdf5::Handle group = requireGroup(root, groupName);
            for (const auto& attribute : attributes) {
                std::visit([&](const auto& value) { hdf5::writeAttribute(group, attribute.first, value); },
                           attribute.second);
            }
        }
    }

    AtomicHdf5File file_;
    std::map<std::string, Catalogue::Attributes> attributes_;
    std::map<std::string, Progress> columns_;
};

}  // namespace

std::unique_ptr<CatalogueFile> createCatalogueFile(const std::filesystem::path& path, bool overwrite) {
    return std::make_unique<Hdf5Catalogue>(path, overwrite);
}

void copyCatalogue(const Catalogue& catalogue, CatalogueSink& sink) {
    for (const auto& [group, attributes] : catalogue.attributes()) {
        for (const auto& [name, value] : attributes) sink.setAttribute(group, name, value);
    }
    for (const auto& [name, column] : catalogue.columns()) sink.appendView(ColumnView::of(column), column.rows());
}

void saveCatalogue(const Catalogue& catalogue, const std::filesystem::path& path, bool overwrite) {
    const auto file = createCatalogueFile(path, overwrite);
    copyCatalogue(catalogue, *file);
    file->commit();
}

}  // namespace isohalo
