#include "catalogue/atomic_hdf5_file.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstring>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

hdf5::Handle create(const std::filesystem::path& path) {
    // HDF5's default driver insists on resolving the path, and a file without a name has none.
    const hdf5::Handle access(H5Pcreate(H5P_FILE_ACCESS));
    H5Pset_fapl_stdio(access);
    hdf5::Handle file;
    H5E_BEGIN_TRY { file = hdf5::Handle(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access)); }
    H5E_END_TRY;
    if (!file.valid()) throw Error("HDF5 cannot create it");
    return file;
}

bool isStorageFault(int code) { return code == ENOSPC || code == EDQUOT || code == EFBIG || code == EIO; }

}  // namespace

void AtomicHdf5File::write(const std::function<void(hid_t)>& writer) {
    const std::filesystem::path path = file_.workingPath();
    errno = 0;
    try {
        if (!root_.valid()) root_ = create(path);
        writer(root_);
    } catch (const InputError&) {
        throw;
    } catch (const Error& error) {
        const char* cause = isStorageFault(errno) ? std::strerror(errno) : error.what();
        throw Error(fmt::format("cannot write {}: {}", file_.target().string(), cause));
    }
    file_.startFlush();
}

void AtomicHdf5File::finish() {
    if (finished_) return;
    write([this](hid_t root) {
        if (H5Fget_obj_count(root, H5F_OBJ_ALL | H5F_OBJ_LOCAL) != 1) throw Error("part of it is still open");
        root_.close();
    });
    finished_ = true;
}

void AtomicHdf5File::commit() {
    finish();
    file_.commit();
}

}  // namespace isohalo
