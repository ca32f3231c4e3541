#include "catalogue/reader.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "catalogue/layout.hpp"
#include "io/hdf5.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

bool holdsCatalogue(hid_t file) {
    return hdf5::exists(file, "Header") && !hdf5::readNumbers(hdf5::open(file, "Header"), "Ngroups_Total").empty();
}

hdf5::Handle openCatalogue(const std::filesystem::path& path) {
    hdf5::Handle file = hdf5::openFile(path);
    if (!holdsCatalogue(file)) {
        throw InputError(fmt::format("{} is not a halo catalogue: it has no /Header/Ngroups_Total", path.string()));
    }
    const auto version = hdf5::readIntegers(hdf5::open(file, "Header"), "FormatVersion");
    if (!version.empty() && version[0] > kFormatVersion) {
        throw InputError(fmt::format("{} has format version {}, and needs a newer isohalo", path.string(), version[0]));
    }
    return file;
}

std::optional<Attribute> readAttribute(hid_t group, const std::string& name) {
    if (auto text = hdf5::readText(group, name)) return *text;
    const hdf5::Handle attribute(H5Aopen(group, name.c_str(), H5P_DEFAULT));
    const bool isScalar = H5Sget_simple_extent_type(hdf5::Handle(H5Aget_space(attribute))) == H5S_SCALAR;
    const auto pack = [&](auto values) { return isScalar ? Attribute(values.at(0)) : Attribute(std::move(values)); };
    const H5T_class_t kind = H5Tget_class(hdf5::Handle(H5Aget_type(attribute)));
    if (kind == H5T_INTEGER) return pack(hdf5::readIntegers(group, name));
    if (kind == H5T_FLOAT) return pack(hdf5::readNumbers(group, name));
    return std::nullopt;
}

/// The narrowest of our types that holds the dataset's.
Values emptyValuesFor(hid_t dataset) {
    const hdf5::Handle type(H5Dget_type(dataset));
    if (H5Tget_class(type) != H5T_INTEGER) return std::vector<double>();
    if (H5Tget_sign(type) == H5T_SGN_NONE) return std::vector<std::uint64_t>();
    if (H5Tget_size(type) <= sizeof(std::int32_t)) return std::vector<std::int32_t>();
    return std::vector<std::int64_t>();
}

std::string gadgetSpelling(const std::string& name) {
    const auto* found = std::ranges::find(kColumnSpellings, name, &Spelling::arepo);
    return found == kColumnSpellings.end() ? name : found->gadget;
}

void readColumn(hid_t dataset, const std::string& name, bool withValues, CatalogueOutline& into) {
    const std::vector<std::uint64_t> shape = hdf5::shape(dataset);
    if (shape.empty() || shape.size() > 2 || into.rows.contains(name)) return;
    Column column{name, shape.size() == 2 ? shape[1] : 1, hdf5::readText(dataset, "unit").value_or(""),
                  hdf5::readText(dataset, "description").value_or(""), emptyValuesFor(dataset)};
    const std::uint64_t rows = withValues ? shape[0] : 0;
    std::visit(
        [&]<class T>(std::vector<T>& values) {
            values.resize(rows * column.width);
            if (!values.empty()) hdf5::readRows(dataset, 0, rows, hdf5::nativeType<T>(), values.data());
        },
        column.values);
    into.rows[name] = shape[0];
    into.catalogue.append(std::move(column), rows);
}

CatalogueOutline read(const std::filesystem::path& path, bool withValues) {
    const hdf5::Handle file = openCatalogue(path);
    CatalogueOutline outline;
    for (const std::string& table : hdf5::memberNames(file)) {
        const hdf5::Handle group = hdf5::open(file, table);
        if (H5Iget_type(group) != H5I_GROUP) continue;
        for (const std::string& name : hdf5::attributeNames(group)) {
            if (auto value = readAttribute(group, name)) outline.catalogue.setAttribute(table, name, std::move(*value));
        }
        for (const std::string& name : hdf5::memberNames(group)) {
            const hdf5::Handle dataset = hdf5::open(group, name);
            if (H5Iget_type(dataset) != H5I_DATASET) continue;
            readColumn(dataset, gadgetSpelling(fmt::format("{}/{}", table, name)), withValues, outline);
        }
    }
    return outline;
}

}  // namespace

bool isCatalogue(const std::filesystem::path& path) {
    return std::filesystem::is_regular_file(path) && hdf5::isHdf5(path) && holdsCatalogue(hdf5::openFile(path));
}

CatalogueOutline outlineCatalogue(const std::filesystem::path& path) { return read(path, false); }

Catalogue loadCatalogue(const std::filesystem::path& path) {
    const auto parts = hdf5::readIntegers(hdf5::open(openCatalogue(path), "Header"), "NumFiles");
    if (!parts.empty() && parts[0] > 1) {
        throw InputError(
            fmt::format("{} is one of {} parts; only a catalogue in one file can be loaded", path.string(), parts[0]));
    }
    return read(path, true).catalogue;
}

}  // namespace isohalo
