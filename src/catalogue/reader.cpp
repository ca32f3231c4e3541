#include "catalogue/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "catalogue/layout.hpp"
#include "catalogue/locate.hpp"
#include "io/hdf5.hpp"
#include "io/parts.hpp"
#include "io/readers.hpp"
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

std::string tableOf(const std::string& column) { return column.substr(0, column.find('/')); }

/// The columns that were asked for by name; all where there is no list.
class ColumnChoice {
public:
    ColumnChoice() = default;
    explicit ColumnChoice(const std::vector<std::string>& names) : takesAll_(false) {
        for (const std::string& name : names) matches_[name];
    }

    /// `stored` is a dataset's name in the file, with its table.
    bool takes(const std::string& stored) {
        bool isTaken = takesAll_;
        for (const std::string& name : {stored, stored.substr(stored.find('/') + 1), tableOf(stored) + "/"}) {
            const auto found = matches_.find(name);
            if (found == matches_.end()) continue;
            found->second.insert(gadgetSpelling(stored));
            isTaken = true;
        }
        // A file of AREPO's has only its own spelling.
        return (gadgetSpelling(stored) != stored && takes(gadgetSpelling(stored))) || isTaken;
    }

    void requireEachFound(const std::string& path) const {
        for (const auto& [name, columns] : matches_) {
            if (columns.empty()) throw InputError(fmt::format("{}: the catalogue has no column {}", path, name));
            if (columns.size() > 1 && !name.ends_with('/'))
                throw InputError(fmt::format("{}: the column {} may be {}", path, name, fmt::join(columns, " or ")));
        }
    }

private:
    bool takesAll_ = true;
    std::map<std::string, std::set<std::string>> matches_;
};

/// Calls visit(dataset, name, rows, width) once for each chosen column of a file.
template <class Visit>
void forEachColumn(hid_t file, ColumnChoice& choice, Visit visit) {
    std::set<std::string> seen;
    for (const std::string& table : hdf5::memberNames(file)) {
        const hdf5::Handle group = hdf5::open(file, table);
        if (H5Iget_type(group) != H5I_GROUP) continue;
        for (const std::string& member : hdf5::memberNames(group)) {
            const std::string stored = fmt::format("{}/{}", table, member);
            if (!choice.takes(stored) || !seen.insert(gadgetSpelling(stored)).second) continue;
            const hdf5::Handle dataset = hdf5::open(group, member);
            if (H5Iget_type(dataset) != H5I_DATASET) continue;
            const std::vector<std::uint64_t> shape = hdf5::shape(dataset);
            if (shape.size() == 1 || shape.size() == 2)
                visit(dataset, gadgetSpelling(stored), shape[0], shape.size() == 2 ? shape[1] : 1);
        }
    }
}

using AttributeGroups = std::map<std::string, Catalogue::Attributes>;

AttributeGroups readAttributes(hid_t file) {
    AttributeGroups groups;
    for (const std::string& table : hdf5::memberNames(file)) {
        const hdf5::Handle group = hdf5::open(file, table);
        if (H5Iget_type(group) != H5I_GROUP) continue;
        for (const std::string& name : hdf5::attributeNames(group)) {
            if (auto value = readAttribute(group, name)) groups[table][name] = std::move(*value);
        }
    }
    return groups;
}

/// As text, in which a NaN equals itself.
std::string attributeText(const Catalogue::Attributes& attributes, const std::string& name) {
    if (!attributes.contains(name)) return "absent";
    return std::visit(
        []<class T>(const T& value) {
            if constexpr (requires(T list) { list.emplace_back(); }) {
                return fmt::format("{}", fmt::join(value, ", "));
            } else {
                return fmt::format("{}", value);
            }
        },
        attributes.at(name));
}

std::optional<std::uint64_t> headerCount(const Catalogue::Attributes& header, const std::string& name) {
    const auto found = header.find(name);
    const auto* count = found == header.end() ? nullptr : std::get_if<std::int64_t>(&found->second);
    return count != nullptr ? std::optional<std::uint64_t>(*count) : std::nullopt;
}

/// Goes through the files twice: for their shapes, and then for the values, straight into the whole columns.
class CatalogueReader {
public:
    CatalogueReader(const std::filesystem::path& path, ColumnChoice choice)
        : given_(locateCatalogue(path).string()),
          choice_(std::move(choice)),
          attributes_(readAttributes(openCatalogue(given_))) {
        files_ = filesOfCatalogue(given_, headerCount(attributes_["Header"], "NumFiles").value_or(1));
        for (const std::filesystem::path& file : files_) scan(file.string());
        if (files_.size() > 1) joinCounts();
    }

    CatalogueOutline outline() && {
        CatalogueOutline outline{{}, {}, files_};
        for (const auto& [name, whole] : columns_) outline.rows[name] = whole.rows;
        outline.catalogue = takeCatalogue();
        return outline;
    }

    Catalogue load() && {
        choice_.requireEachFound(given_);
        for (auto& [name, whole] : columns_) {
            const std::uint64_t size = whole.rows * whole.column.width;
            std::visit([size](auto& values) { values.reserve(size); }, whole.column.values);
        }
        for (const std::filesystem::path& file : files_) {
            forEachColumn(hdf5::openFile(file), choice_,
                          [&](hid_t dataset, const std::string& name, std::uint64_t rows, std::uint64_t width) {
                              if (rows * width > 0) appendRows(dataset, rows, width, columns_.at(name).column.values);
                          });
        }
        // In memory it is one piece, and so it is when it is saved.
        for (const auto& [group, name] : {std::pair{"Header", "NumFiles"}, {"Group", "NTask"}}) {
            if (files_.size() > 1 && attributes_[group].contains(name)) attributes_[group][name] = std::int64_t{1};
        }
        return takeCatalogue();
    }

private:
    struct WholeColumn {
        Column column;
        std::uint64_t rows = 0;
        std::string firstIn;
    };
    using TableRows = std::map<std::string, std::uint64_t>;

    static void appendRows(hid_t dataset, std::uint64_t rows, std::uint64_t width, Values& into) {
        std::visit(
            [&]<class T>(std::vector<T>& values) {
                const std::size_t before = values.size();
                values.resize(before + rows * width);
                hdf5::readRows(dataset, 0, rows, hdf5::nativeType<T>(), &values[before]);
            },
            into);
    }

    void scan(const std::string& path) {
        const hdf5::Handle file = openCatalogue(path);
        TableRows tableRows = files_.size() > 1 ? checkHeader(path, readAttributes(file)) : TableRows();
        std::set<std::string> held;
        forEachColumn(
            file, choice_, [&](hid_t dataset, const std::string& name, std::uint64_t rows, std::uint64_t width) {
                const auto [entry, isNew] = columns_.try_emplace(name);
                WholeColumn& whole = entry->second;
                if (isNew) {
                    whole = {{name, width, hdf5::readText(dataset, "unit").value_or(""),
                              hdf5::readText(dataset, "description").value_or(""), emptyValuesFor(dataset)},
                             0,
                             path};
                } else if (width != whole.column.width ||
                           emptyValuesFor(dataset).index() != whole.column.values.index()) {
                    throw InputError(
                        fmt::format("{}: its {} differs in type or width from that of {}", path, name, whole.firstIn));
                }
                const std::uint64_t expected = tableRows.try_emplace(tableOf(name), rows).first->second;
                if (files_.size() > 1 && rows != expected)
                    throw InputError(
                        fmt::format("{}: its {} has {} rows, but its table has {}", path, name, rows, expected));
                whole.rows += rows;
                held.insert(name);
            });
        if (files_.size() > 1) requireSameColumns(path, tableRows, held);
    }

    Catalogue takeCatalogue() {
        Catalogue catalogue;
        for (auto& [group, attributes] : attributes_) {
            for (auto& [name, value] : attributes) catalogue.setAttribute(group, name, std::move(value));
        }
        for (auto& [name, whole] : columns_) catalogue.append(std::move(whole.column), 0);
        return catalogue;
    }

    /// Requires the header of the given file, but for the file's own counts. Returns those, by table.
    TableRows checkHeader(const std::string& path, AttributeGroups theirs) {
        for (const char* group : {"Header", "Parameters"}) {
            for (const auto& [name, value] : attributes_[group]) {
                const std::string own = attributeText(attributes_[group], name);
                const std::string other = attributeText(theirs[group], name);
                if (name.ends_with("_ThisFile") || own == other) continue;
                throw InputError(fmt::format("{}: it is part of a different catalogue than {}: its {} is {}, not {}",
                                             path, given_, name, other, own));
            }
        }
        const std::optional<std::uint64_t> index = headerCount(theirs["Header"], kFileIndex);
        if (index && index != io::PartName(path).part)
            throw InputError(
                fmt::format("{}: it was written as part {}, and has been copied or renamed", path, *index));
        TableRows tableRows;
        for (const auto& [name, column] : kHeaderCounts) {
            const std::optional<std::uint64_t> rows = headerCount(theirs["Header"], std::string(name) + "_ThisFile");
            if (!rows) continue;
            tableRows[tableOf(column)] = *rows;
            counted_[name] += *rows;
        }
        return tableRows;
    }

    /// GADGET-4 and AREPO leave out the datasets of a table that has no rows in a file.
    void requireSameColumns(const std::string& path, const TableRows& tableRows, const std::set<std::string>& held) {
        for (const auto& [name, whole] : columns_) {
            const std::string table = tableOf(name);
            const bool isLacking = !held.contains(name) && tableRows.contains(table) && tableRows.at(table) > 0;
            const bool isLate = whole.firstIn == path && firstWithRows_.contains(table);
            if (!isLacking && !isLate) continue;
            throw InputError(fmt::format("{}: it lacks the column {}, which {} has",
                                         isLate ? firstWithRows_[table] : path, name, whole.firstIn));
        }
        for (const auto& [table, rows] : tableRows) {
            if (rows > 0) firstWithRows_.try_emplace(table, path);
        }
    }

    void joinCounts() {
        Catalogue::Attributes& header = attributes_["Header"];
        header.erase(kFileIndex);
        for (const auto& [name, rows] : counted_) {
            const std::uint64_t total = headerCount(header, name + "_Total").value_or(rows);
            if (total != rows) {
                throw InputError(
                    fmt::format("{}: its {}_Total is {}, but its {} files hold {}; one of them is from another run, or "
                                "is there twice",
                                given_, name, total, files_.size(), rows));
            }
            header[name + "_ThisFile"] = static_cast<std::int64_t>(rows);
        }
    }

    std::string given_;
    ColumnChoice choice_;
    AttributeGroups attributes_;
    std::vector<std::filesystem::path> files_;
    std::map<std::string, WholeColumn> columns_;
    std::map<std::string, std::uint64_t> counted_;      ///< the sums of the headers' counts, by name
    std::map<std::string, std::string> firstWithRows_;  ///< a file, by table
};

}  // namespace

bool isCatalogue(const std::filesystem::path& path) {
    if (std::filesystem::is_directory(path)) return !cataloguesIn(path).empty() && !io::holdsSnapshot(path);
    return std::filesystem::is_regular_file(path) && hdf5::isHdf5(path) && holdsCatalogue(hdf5::openFile(path));
}

CatalogueOutline outlineCatalogue(const std::filesystem::path& path) { return CatalogueReader(path, {}).outline(); }

CatalogueOutline outlineCatalogue(const std::filesystem::path& path, const std::vector<std::string>& columns) {
    return CatalogueReader(path, ColumnChoice(columns)).outline();
}

Catalogue loadCatalogue(const std::filesystem::path& path) { return CatalogueReader(path, {}).load(); }

Catalogue loadCatalogue(const std::filesystem::path& path, const std::vector<std::string>& columns) {
    return CatalogueReader(path, ColumnChoice(columns)).load();
}

}  // namespace isohalo
