#include "io/hdf5.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "io/hdf5_damage.hpp"
#include "io/hdf5_filters.hpp"
#include "io/hdf5_locks.hpp"
#include "isohalo/error.hpp"

namespace isohalo::hdf5 {
namespace {

template <class Failure, class Status>
Status check(Status status, hid_t object, std::string_view action, std::string_view name = {}) {
    if (status >= 0) return status;
    const std::string cause = lastError();  // describe() would clear it
    throw Failure(fmt::format("{}: cannot {}{} ({})", describe(object), action, name, cause));
}

template <class Query>
std::string queryName(Query query, hid_t object) {
    std::string name(static_cast<std::size_t>(std::max<ssize_t>(query(object, nullptr, 0), 0)), '\0');
    if (!name.empty()) query(object, name.data(), name.size() + 1);
    return name;
}

struct RowSelection {
    Handle memory;
    Handle file;
};

RowSelection selectRows(hid_t dataset, std::uint64_t first, std::uint64_t rows) {
    Handle file(check<InputError>(H5Dget_space(dataset), dataset, "read its shape"));
    std::array<hsize_t, H5S_MAX_RANK> start{first};
    std::array<hsize_t, H5S_MAX_RANK> count{};
    const int rank = H5Sget_simple_extent_dims(file, count.data(), nullptr);
    count[0] = rows;
    check<InputError>(H5Sselect_hyperslab(file, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr), dataset,
                      "select rows");
    return {Handle(H5Screate_simple(rank, count.data(), nullptr)), std::move(file)};
}

Handle openAttribute(hid_t object, const std::string& name) {
    silence();
    if (object < 0 || H5Aexists(object, name.c_str()) <= 0) return {};
    return Handle(check<InputError>(H5Aopen(object, name.c_str(), H5P_DEFAULT), object, "open attribute ", name));
}

template <class T>
std::vector<T> readNumeric(hid_t object, const std::string& name) {
    const Handle attribute = openAttribute(object, name);
    if (!attribute.valid()) return {};
    const H5T_class_t kind = H5Tget_class(Handle(H5Aget_type(attribute)));
    if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) return {};
    const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute)));
    if (count <= 0 || static_cast<hsize_t>(count) > H5Aget_storage_size(attribute)) return {};
    std::vector<T> values(static_cast<std::size_t>(count));
    check<InputError>(H5Aread(attribute, nativeType<T>(), values.data()), object, "read attribute ", name);
    return values;
}

template <class Info>
herr_t collectName(hid_t /*object*/, const char* name, const Info* /*info*/, void* names) {
    static_cast<std::vector<std::string>*>(names)->emplace_back(name);
    return 0;
}

/// Time stamps would make two equal catalogues differ as files.
Handle withoutTimes(hid_t propertyClass) {
    Handle properties(H5Pcreate(propertyClass));
    H5Pset_obj_track_times(properties, false);
    return properties;
}

}  // namespace

void silence() { H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr); }

CallersReports::CallersReports() : isKnown_(H5Eget_auto2(H5E_DEFAULT, &report_, &context_) >= 0) {}

CallersReports::~CallersReports() {
    if (isKnown_) H5Eset_auto2(H5E_DEFAULT, report_, context_);
}

bool isThreadSafe() {
    static const bool kIsSafe = [] {
        hbool_t isSafe = false;
        return H5is_library_threadsafe(&isSafe) >= 0 && isSafe;
    }();
    return kIsSafe;
}

void Handle::close() {
    if (!valid()) return;
    silence();
    const std::string name = describe(id_);
    if (H5Idec_ref(std::exchange(id_, H5I_INVALID_HID)) < 0) {
        throw Error(fmt::format("{}: cannot finish writing ({})", name, lastError()));
    }
}

std::string lastError() {
    std::string cause;
    const auto keepInnermost = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
        if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
        return 0;
    };
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keepInnermost, &cause);
    // A failed system call comes with a page of detail, of which the system's own message is the useful part.
    constexpr std::string_view kMark = "error message = '";
    if (const std::size_t mark = cause.find(kMark); mark != std::string::npos) {
        const std::size_t begin = mark + kMark.size();
        return cause.substr(begin, cause.find('\'', begin) - begin);
    }
    return cause.empty() ? "unknown cause" : cause;
}

std::string describe(hid_t object) {
    const std::string file = queryName(H5Fget_name, object);
    const std::string name = queryName(H5Iget_name, object);
    return name.size() > 1 ? file + ": " + name : file;
}

bool isHdf5(const std::filesystem::path& path) {
    silence();
    return H5Fis_hdf5(path.c_str()) > 0;
}

Handle openFile(const std::filesystem::path& path) {
    silence();
    registerFilters();
    // The usual way comes first: h5py may have the file open too, and HDF5 then demands the same locking of both.
    const Handle unlocked = accessWithoutLocks();
    Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
    if (!file.valid()) file = Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, unlocked));
    if (!file.valid()) throw InputError(fmt::format("{}: cannot be read as HDF5 ({})", path.string(), lastError()));
    return file;
}

bool exists(hid_t parent, const std::string& name) {
    silence();
    // H5Lexists fails, rather than answers no, where an earlier level is absent; both mean no here.
    return H5Lexists(parent, name.c_str(), linksWithoutLocks()) > 0;
}

Handle open(hid_t parent, const std::string& name) {
    silence();
    return Handle(check<InputError>(H5Oopen(parent, name.c_str(), linksWithoutLocks()), parent, "open ", name));
}

std::vector<std::string> memberNames(hid_t group) {
    silence();
    std::vector<std::string> names;
    check<InputError>(H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, nullptr, collectName<H5L_info_t>, &names), group,
                      "list its members");
    return names;
}

std::vector<std::uint64_t> shape(hid_t dataset) {
    silence();
    const Handle space(check<InputError>(H5Dget_space(dataset), dataset, "read its shape"));
    std::array<hsize_t, H5S_MAX_RANK> sides{};
    const int rank =
        check<InputError>(H5Sget_simple_extent_dims(space, sides.data(), nullptr), dataset, "read its shape");
    return {sides.begin(), sides.begin() + rank};
}

void readRows(hid_t dataset, std::uint64_t first, std::uint64_t rows, hid_t type, void* into) {
    if (rows == 0) return;
    silence();
    const RowSelection selection = selectRows(dataset, first, rows);
    const ChunkSizeCheck sizes(dataset);
    check<InputError>(H5Dread(dataset, type, selection.memory, selection.file, H5P_DEFAULT, into), dataset,
                      "read from row ", std::to_string(first));
}

std::vector<std::string> attributeNames(hid_t object) {
    silence();
    // HDF5 1.10 crashes where it lists a damaged attribute. A search for an absent one decodes each, and only fails.
    check<InputError>(H5Aexists(object, " "), object, "read its attributes, which are damaged");
    std::vector<std::string> names;
    check<InputError>(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, collectName<H5A_info_t>, &names), object,
                      "list its attributes");
    return names;
}

std::vector<double> readNumbers(hid_t object, const std::string& name) { return readNumeric<double>(object, name); }

std::vector<std::int64_t> readIntegers(hid_t object, const std::string& name) {
    return readNumeric<std::int64_t>(object, name);
}

std::optional<std::string> readText(hid_t object, const std::string& name) {
    const Handle attribute = openAttribute(object, name);
    if (!attribute.valid()) return std::nullopt;
    const Handle type(H5Aget_type(attribute));
    if (H5Tget_class(type) != H5T_STRING || H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) {
        return std::nullopt;
    }
    if (H5Tis_variable_str(type) > 0) {
        requireSoundHeap(attribute);
        char* stored = nullptr;
        check<InputError>(H5Aread(attribute, type, static_cast<void*>(&stored)), object, "read attribute ", name);
        std::string text = stored != nullptr ? stored : "";
        H5free_memory(stored);
        return text;
    }
    std::string text(H5Tget_size(type), '\0');
    check<InputError>(H5Aread(attribute, type, text.data()), object, "read attribute ", name);
    return text.substr(0, text.find('\0'));
}

Handle createGroup(hid_t parent, const std::string& name) {
    silence();
    const Handle creation = withoutTimes(H5P_GROUP_CREATE);
    return Handle(
        check<Error>(H5Gcreate2(parent, name.c_str(), H5P_DEFAULT, creation, H5P_DEFAULT), parent, "create ", name));
}

Handle createDataset(hid_t parent, const std::string& name, hid_t type, std::uint64_t rows, std::uint64_t width) {
    silence();
    const std::array<hsize_t, 2> sides{rows, width};
    const Handle space(H5Screate_simple(width == 1 ? 1 : 2, sides.data(), nullptr));
    const Handle creation = withoutTimes(H5P_DATASET_CREATE);
    return Handle(check<Error>(H5Dcreate2(parent, name.c_str(), type, space, H5P_DEFAULT, creation, H5P_DEFAULT),
                               parent, "create ", name));
}

void writeRows(hid_t dataset, std::uint64_t first, std::uint64_t rows, hid_t type, const void* values) {
    if (rows == 0) return;
    silence();
    const RowSelection selection = selectRows(dataset, first, rows);
    check<Error>(H5Dwrite(dataset, type, selection.memory, selection.file, H5P_DEFAULT, values), dataset, "write");
}

void createHardLink(hid_t parent, const std::string& target, const std::string& name) {
    silence();
    check<Error>(H5Lcreate_hard(parent, target.c_str(), parent, name.c_str(), H5P_DEFAULT, H5P_DEFAULT), parent,
                 "create ", name);
}

void writeAttribute(hid_t object, const std::string& name, hid_t type, const void* values,
                    std::optional<std::size_t> count) {
    silence();
    if (H5Aexists(object, name.c_str()) > 0) H5Adelete(object, name.c_str());
    const hsize_t length = count.value_or(1);
    const Handle space(count ? H5Screate_simple(1, &length, nullptr) : H5Screate(H5S_SCALAR));
    const Handle attribute(check<Error>(H5Acreate2(object, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT), object,
                                        "create attribute ", name));
    if (length > 0) check<Error>(H5Awrite(attribute, type, values), object, "write attribute ", name);
}

void writeAttribute(hid_t object, const std::string& name, std::string_view text) {
    const Handle type(H5Tcopy(H5T_C_S1));
    H5Tset_size(type, H5T_VARIABLE);
    H5Tset_cset(type, H5T_CSET_UTF8);
    const std::string terminated(text);
    const char* pointer = terminated.c_str();
    writeAttribute(object, name, type, static_cast<const void*>(&pointer), std::nullopt);
}

}  // namespace isohalo::hdf5
