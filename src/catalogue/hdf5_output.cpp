#include "catalogue/hdf5_output.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstring>

#include "io/hdf5_locks.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

/// Each closing wastes a few kilobytes of a file, but a process may open only so many.
constexpr std::size_t kMostOpenFiles = 4;

/// A file that is still empty becomes a new HDF5 file.
hdf5::Handle openUnfinished(const std::filesystem::path& path, unsigned mode) {
    // HDF5's default driver insists on resolving the path, and a file without a name has none.
    const hdf5::Handle access = hdf5::accessWithoutLocks();
    H5Pset_fapl_stdio(access);
    std::error_code absent;
    const bool isNew = std::filesystem::file_size(path, absent) == 0;
    hdf5::Handle file;
    H5E_BEGIN_TRY {
        file = hdf5::Handle(isNew ? H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access)
                                  : H5Fopen(path.c_str(), mode, access));
    }
    H5E_END_TRY;
    if (!file.valid()) throw Error(isNew ? "HDF5 cannot create it" : "HDF5 cannot open it again");
    return file;
}

bool isStorageFault(int code) { return code == ENOSPC || code == EDQUOT || code == EFBIG || code == EIO; }

}  // namespace

Hdf5Output::Hdf5Output(const OutputName& name, bool overwrite, Ranks* ranks)
    : ranks_(ranks),
      rank_(ranks != nullptr ? ranks->rank() : 0),
      cut_{static_cast<u64>(std::max(name.files, 1)), static_cast<u64>(ranks != nullptr ? ranks->size() : 1)} {
    if (name.files > 0) {
        set_.emplace(name.path, cut_, overwrite, ranks);
    } else if (rank_ == 0) {
        single_.emplace(name.path, overwrite);
    }
}

std::filesystem::path Hdf5Output::workingPath(u64 file) {
    return set_ ? set_->workingPath(file) : single_.value().workingPath();
}

void Hdf5Output::underName(u64 file, const std::function<void()>& work) {
    errno = 0;
    try {
        work();
    } catch (const InputError&) {
        throw;
    } catch (const Error& error) {
        const char* cause = isStorageFault(errno) ? std::strerror(errno) : error.what();
        const std::filesystem::path target = set_ ? set_->target(file) : single_.value().target();
        throw Error(fmt::format("cannot write {}: {}", target.string(), cause));
    }
}

void Hdf5Output::write(u64 file, const std::function<void(hid_t)>& writer) {
    if (!roots_.contains(file) && roots_.size() == kMostOpenFiles) closeFiles();
    const std::filesystem::path path = workingPath(file);
    underName(file, [&] {
        if (!roots_.contains(file)) roots_.emplace(file, openUnfinished(path, H5F_ACC_RDWR));
        writer(roots_.at(file));
    });
    if (single_) single_->startFlush();
}

void Hdf5Output::writeRows(RowRange rows, u64 total, hid_t type, std::span<const std::byte> values,
                           const std::function<hdf5::Handle(u64, hid_t)>& datasetIn) {
    cut_.forEachFile(total, rows, [&](u64 file, RowRange held) {
        write(file, [&](hid_t root) {
            hdf5::Handle dataset = datasetIn(file, root);
            hdf5::writeRows(dataset, held.first - cut_.rowsOfFile(total, file).first, held.size(), type,
                            &values[values.size() / rows.size() * (held.first - rows.first)]);
            dataset.close();
        });
    });
}

void Hdf5Output::closeFiles() {
    for (auto& entry : roots_) {
        underName(entry.first, [&root = entry.second] {
            if (H5Fget_obj_count(root, H5F_OBJ_ALL | H5F_OBJ_LOCAL) != 1) throw Error("part of it is still open");
            root.close();
        });
    }
    roots_.clear();
}

void Hdf5Output::finish() {
    if (finished_) return;
    closeFiles();
    if (set_) set_->flush();
    for (u64 file = ownFiles().first; file < ownFiles().end; ++file)
        bytesWritten_ += std::filesystem::file_size(workingPath(file));
    finished_ = true;
}

hdf5::Handle Hdf5Output::openFinished(u64 file) {
    const std::filesystem::path path = workingPath(file);
    hdf5::Handle root;
    underName(file, [&] { root = openUnfinished(path, H5F_ACC_RDONLY); });
    return root;
}

void Hdf5Output::commit() {
    finish();
    if (ranks_ != nullptr) ranks_->allGather({});  // it returns only if no rank has failed
    if (single_) single_->commit();
    if (set_ && rank_ == 0) set_->publish();
    if (ranks_ != nullptr) ranks_->allGather({});
}

}  // namespace isohalo
