#pragma once

#include <hdf5.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

/// HDF5's C interface with ownership and exceptions. A failed read throws InputError and a failed write Error; both
/// name the file and the object.
namespace isohalo::hdf5 {

/// Owns one identifier of any kind.
class Handle {
public:
    Handle() = default;
    explicit Handle(hid_t id) : id_(id) {}
    Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
    Handle& operator=(Handle&& other) noexcept {
        std::swap(id_, other.id_);
        return *this;
    }
    ~Handle() {
        if (valid()) H5Idec_ref(id_);
    }

    operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor): it stands in for the identifier
    [[nodiscard]] bool valid() const { return id_ >= 0; }
    /// Closes now and throws if that fails. A writer needs this: a full disk may show only here.
    void close();

private:
    hid_t id_ = H5I_INVALID_HID;
};

template <class T>
hid_t nativeType() {
    static_assert(std::is_arithmetic_v<T> && (sizeof(T) == 4 || sizeof(T) == 8));
    if constexpr (std::is_floating_point_v<T>) return sizeof(T) == 4 ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
    if constexpr (std::is_signed_v<T>) return sizeof(T) == 4 ? H5T_NATIVE_INT32 : H5T_NATIVE_INT64;
    return sizeof(T) == 4 ? H5T_NATIVE_UINT32 : H5T_NATIVE_UINT64;
}

/// Keeps HDF5 from printing its errors. The setting is per thread in thread-safe builds, so every call that may fail
/// asks for it.
void silence();

/// Undoes silence() as it ends, for a calling program that uses HDF5 itself.
class CallersReports {
public:
    CallersReports();
    CallersReports(const CallersReports&) = delete;
    CallersReports& operator=(const CallersReports&) = delete;
    ~CallersReports();

private:
    H5E_auto2_t report_ = nullptr;
    void* context_ = nullptr;
    bool isKnown_;
};

/// Whether threads may call this HDF5 at once.
bool isThreadSafe();
/// The innermost cause of the last call's failure, in HDF5's words.
std::string lastError();
/// "file: /group/dataset", for messages.
std::string describe(hid_t object);

bool isHdf5(const std::filesystem::path& path);
Handle openFile(const std::filesystem::path& path);
/// `name` may have several levels.
bool exists(hid_t parent, const std::string& name);
/// A group or a dataset.
Handle open(hid_t parent, const std::string& name);
std::vector<std::string> memberNames(hid_t group);
std::vector<std::uint64_t> shape(hid_t dataset);
/// Reads whole rows, converted to `type`.
void readRows(hid_t dataset, std::uint64_t first, std::uint64_t rows, hid_t type, void* into);

std::vector<std::string> attributeNames(hid_t object);
/// A numeric attribute of any width and shape; empty where it is absent or is not numeric.
std::vector<double> readNumbers(hid_t object, const std::string& name);
std::vector<std::int64_t> readIntegers(hid_t object, const std::string& name);
/// A text attribute of fixed or variable length; none where it is absent or is not text.
std::optional<std::string> readText(hid_t object, const std::string& name);

Handle createGroup(hid_t parent, const std::string& name);
/// Contiguous and without time stamps. A width of 1 gives one dimension.
Handle createDataset(hid_t parent, const std::string& name, hid_t type, std::uint64_t rows, std::uint64_t width = 1);
void writeRows(hid_t dataset, std::uint64_t first, std::uint64_t rows, hid_t type, const void* values);
void createHardLink(hid_t parent, const std::string& target, const std::string& name);

/// Each of these replaces an attribute of that name. With no `count` it is a scalar.
void writeAttribute(hid_t object, const std::string& name, hid_t type, const void* values,
                    std::optional<std::size_t> count);
void writeAttribute(hid_t object, const std::string& name, std::string_view text);

template <class T>
requires std::is_arithmetic_v<T>
void writeAttribute(hid_t object, const std::string& name, T value) {
    writeAttribute(object, name, nativeType<T>(), &value, std::nullopt);
}

template <class T>
void writeAttribute(hid_t object, const std::string& name, const std::vector<T>& values) {
    writeAttribute(object, name, nativeType<T>(), values.data(), values.size());
}

}  // namespace isohalo::hdf5
