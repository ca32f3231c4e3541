#include "catalogue/writer.hpp"

#include <fmt/core.h>

#include "catalogue/layout.hpp"
#include "catalogue/piece_reader.hpp"
#include "catalogue/unit_words.hpp"
#include "isohalo/error.hpp"
#include "options/table.hpp"

namespace isohalo {
namespace {

hdf5::Handle requireGroup(hid_t root, const std::string& name) {
    return hdf5::exists(root, name) ? hdf5::open(root, name) : hdf5::createGroup(root, name);
}

hid_t storedType(const Column& column) {
    return std::visit([]<class T>(const std::vector<T>&) { return hdf5::nativeType<T>(); }, column.values);
}

Column withoutValues(ColumnView piece) {
    std::visit([](auto& values) { values = {}; }, piece.values);
    return piece.copy();
}

Column withRows(Column column, hid_t root, RowRange rows) {
    std::visit(
        [&](auto& values) {
            values.resize(rows.size() * column.width);
            hdf5::readRows(hdf5::open(root, column.name), rows.first, rows.size(), storedType(column), values.data());
        },
        column.values);
    return column;
}

UnitScales unitScalesOf(const Catalogue::Attributes& parameters) {
    const auto number = [&](const char* name) {
        const auto found = parameters.find(name);
        if (found == parameters.end()) return 0.0;
        if (const i64* whole = std::get_if<i64>(&found->second)) return static_cast<double>(*whole);
        return std::holds_alternative<double>(found->second) ? std::get<double>(found->second) : 0.0;
    };
    const double h = number("UnitsPerH") != 0 && number("HubbleParam") > 0 ? number("HubbleParam") : 1;
    return {number("UnitLength_in_cm"), number("UnitMass_in_g"), number("UnitVelocity_in_cm_per_s"), h};
}

}  // namespace

void Hdf5Catalogue::setAttribute(const std::string& group, const std::string& name, Attribute value) {
    attributes_[group][name] = std::move(value);
}

hdf5::Handle Hdf5Catalogue::requireColumn(u64 file, hid_t root, const Progress& column) const {
    const Column& declared = column.declared;
    const std::size_t slash = declared.name.find('/');
    if (slash == std::string::npos) throw Error(fmt::format("the column {} names no table", declared.name));
    const hdf5::Handle table = requireGroup(root, declared.name.substr(0, slash));
    const std::string name = declared.name.substr(slash + 1);
    if (hdf5::exists(table, name)) return hdf5::open(table, name);
    hdf5::Handle dataset = hdf5::createDataset(table, name, storedType(declared),
                                               output_.cut().rowsOfFile(column.total, file).size(), declared.width);
    hdf5::writeAttribute(dataset, "unit", declared.unit);
    hdf5::writeAttribute(dataset, "description", declared.description);
    return dataset;
}

void Hdf5Catalogue::appendView(const ColumnView& piece, std::uint64_t totalRows) {
    const Progress fresh{withoutValues(piece), totalRows, output_.ownRows(totalRows).first};
    Progress& column = columns_.try_emplace(fresh.declared.name, fresh).first->second;
    const RowRange rows{column.next, column.next + piece.rows()};
    if (piece.width != column.declared.width || rows.end > output_.ownRows(column.total).end)
        throw Error(fmt::format("a piece of {} does not fit its {} rows", piece.name, column.total));
    const auto bytes =
        std::visit([&](auto all) { return std::as_bytes(all.first(rows.size() * piece.width)); }, piece.values);
    if (background_) {
        background_->add(bytes.size(), [this, &column, rows, copy = std::vector(bytes.begin(), bytes.end())] {
            writePiece(column, rows, copy);
        });
    } else {
        writePiece(column, rows, bytes);
    }
    column.next = rows.end;
}

void Hdf5Catalogue::writePiece(const Progress& column, RowRange rows, std::span<const std::byte> bytes) {
    output_.writeRows(rows, column.total, storedType(column.declared), bytes,
                      [&](u64 file, hid_t root) { return requireColumn(file, root, column); });
}

void Hdf5Catalogue::writeInBackground(std::size_t room) {
    if (hdf5::isThreadSafe() && !background_) background_.emplace(room);
}

void Hdf5Catalogue::awaitWrites() {
    if (background_) background_->drain();
    background_.reset();
}

u64 Hdf5Catalogue::rowsOf(const std::string& column) const {
    return columns_.contains(column) ? columns_.at(column).total : 0;
}

/// Adds what the readers of either code's files look for.
void Hdf5Catalogue::completeAttributes(u64 file) {
    Catalogue::Attributes& header = attributes_["Header"];
    header["FormatVersion"] = kFormatVersion;
    header["NumFiles"] = i64{fileCount()};
    if (fileCount() > 1) header[kFileIndex] = static_cast<i64>(file);
    for (const auto& [name, column] : kHeaderCounts) {
        header[fmt::format("{}_Total", name)] = static_cast<i64>(rowsOf(column));
        header[fmt::format("{}_ThisFile", name)] =
            static_cast<i64>(output_.cut().rowsOfFile(rowsOf(column), file).size());
    }
    Catalogue::Attributes& parameters = attributes_["Parameters"];
    for (const char* name : {"Omega0", "OmegaLambda", "HubbleParam"}) {
        if (header.contains(name)) parameters.try_emplace(name, header.at(name));
        if (parameters.contains(name)) header.try_emplace(name, parameters.at(name));
    }
    // pynbody takes the number of files from there. A catalogue that was loaded from a set brings its own.
    if (output_.isSet() || attributes_["Group"].contains("NTask")) attributes_["Group"]["NTask"] = i64{fileCount()};
}

void Hdf5Catalogue::completeFile(u64 file, hid_t root) {
    for (const auto& [name, column] : columns_) {
        const RowRange own = output_.ownRows(column.total);
        if (column.next != own.end)
            throw Error(fmt::format("{} has only {} of its {} rows", name, column.next - own.first, own.size()));
        if (output_.cut().rowsOfFile(column.total, file).empty()) requireColumn(file, root, column).close();
    }
    for (const char* table : {"Group", "Subhalo", "IDs"}) requireGroup(root, table);
    for (const auto& [gadget, arepo] : kColumnSpellings) {
        if (columns_.contains(gadget) && !columns_.contains(arepo)) hdf5::createHardLink(root, gadget, arepo);
    }
    completeAttributes(file);
    const UnitScales scales = unitScalesOf(attributes_["Parameters"]);
    for (const auto& [name, column] : columns_) {
        hdf5::Handle dataset = hdf5::open(root, name);
        hdf5::writeAttribute(dataset, "unit_expression", unitExpression(column.declared.unit, scales));
        hdf5::writeAttribute(dataset, "frame", frameOf(name, column.declared.unit));
        dataset.close();
    }
    for (const auto& [groupName, attributes] : attributes_) {
        const hdf5::Handle group = requireGroup(root, groupName);
        for (const auto& attribute : attributes) {
            std::visit([&](const auto& value) { hdf5::writeAttribute(group, attribute.first, value); },
                       attribute.second);
        }
    }
}

void Hdf5Catalogue::finish() {
    if (finished_) return;
    awaitWrites();
    for (u64 file = output_.ownFiles().first; file < output_.ownFiles().end; ++file)
        output_.write(file, [&](hid_t root) { completeFile(file, root); });
    output_.finish();
    finished_ = true;
}

void Hdf5Catalogue::commit() {
    finish();
    output_.commit();
}

void Hdf5Catalogue::readBack(const std::string& prefix, const std::function<void(const Catalogue&, RowRange)>& take) {
    Catalogue chosen;
    u64 total = 0;
    for (const auto& [name, column] : columns_) {
        if (!name.starts_with(prefix)) continue;
        chosen.append(column.declared, 0);
        total = column.total;
    }
    if (total == 0) take(chosen, {});
    output_.cut().forEachFile(total, {0, total}, [&](u64 file, RowRange held) {
        const hdf5::Handle root = output_.openFinished(file);
        held.forEachPiece(kRowsReadBack, [&](RowRange rows) {
            Catalogue piece;
            for (const auto& entry : chosen.columns())
                piece.append(withRows(entry.second, root, {rows.first - held.first, rows.end - held.first}), 0);
            take(piece, rows);
        });
    });
}

std::string defaultCatalogueName(int number) { return fmt::format("fof_subhalo_tab_{:03}.0.hdf5", number); }

int usualFileCount(u64 particles) {
    constexpr u64 kManyParticles = u64{1} << 31, kParticlesPerFile = u64{1} << 28;
    if (particles < kManyParticles) return 0;
    return static_cast<int>(std::min<u64>(divideRoundingUp(particles, kParticlesPerFile), kMostFiles));
}

OutputName catalogueSetName(const std::filesystem::path& folder, int number, int files) {
    if (files < 1) throw InputError(fmt::format("--files is {}, but must be 1 or more", files));
    const std::string groups = fmt::format("groups_{:03}", number);
    const bool isThatFolder = (folder / "").parent_path().filename() == groups;
    return {(isThatFolder ? folder : folder / groups) / defaultCatalogueName(number), files};
}

std::unique_ptr<CatalogueFile> createCatalogueFile(const std::filesystem::path& path, bool overwrite) {
    return std::make_unique<Hdf5Catalogue>(OutputName{path}, overwrite);
}

std::unique_ptr<CatalogueFile> createCatalogueFiles(const std::filesystem::path& folder, int number, int files,
                                                    Ranks* ranks, bool overwrite) {
    return std::make_unique<Hdf5Catalogue>(catalogueSetName(folder, number, files), overwrite, ranks);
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
