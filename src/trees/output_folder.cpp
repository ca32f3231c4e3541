#include "trees/output_folder.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <set>

#include "catalogue/atomic_file.hpp"
#include "catalogue/file_set.hpp"
#include "isohalo/error.hpp"

namespace isohalo::trees {

namespace fs = std::filesystem;

OutputFolder::OutputFolder(const Path& folder, std::vector<Path> names, Test isOfExport, Test mayReplace)
    : given_(folder), names_(std::move(names)), isOfExport_(std::move(isOfExport)), mayReplace_(std::move(mayReplace)) {
    std::error_code error;
    folder_ = fs::weakly_canonical(fs::absolute(folder / "."), error);
    if (error) refuseOutput(given_, error.message());
    if (!folder_.has_filename()) folder_ = folder_.parent_path();
    const bool exists = fs::exists(folder_, error);
    if (exists && !fs::is_directory(folder_, error)) refuseOutput(given_, "it exists and is not a folder");
    if (!fs::is_directory(folder_.parent_path(), error))
        refuseOutput(given_, fmt::format("there is no folder {}", folder_.parent_path().string()));
    static_cast<void>(olderFiles());

    const std::string prefix = fmt::format(".isohalo-export{:x}-", fs::hash_value(folder_));
    for (const Path& place : {folder_, folder_.parent_path()})
        removeAbandoned(place, prefix, [&](const Path& abandoned) { fs::remove_all(abandoned, error); });
    const Path hidden = (exists ? folder_ : folder_.parent_path()) / hiddenName(prefix);
    if (!fs::create_directory(hidden, error)) refuseOutput(given_, error.message());
    hidden_ = hidden;
    lock_ = lockFolder(hidden_);
}

OutputFolder::~OutputFolder() {
    std::error_code ignored;
    fs::remove_all(hidden_, ignored);
    if (lock_ >= 0) close(lock_);
}

std::vector<fs::path> OutputFolder::olderFiles() const {
    std::set<Path> places, others;
    for (const Path& name : names_) places.insert(name.parent_path());
    std::error_code absent;
    for (const Path& place : places) {
        for (const fs::directory_entry& entry : fs::directory_iterator(folder_ / place, absent)) {
            if (isOfExport_(entry.path())) others.insert(place / entry.path().filename());
        }
    }
    for (const Path& name : names_) others.erase(name);
    std::vector<Path> older = names_;
    older.insert(older.end(), others.begin(), others.end());
    for (const Path& name : older) requireReplaceable(target(name), folder_ / name, mayReplace_(name));
    std::erase_if(older, [&](const Path& name) { return !fs::exists(folder_ / name, absent); });
    return older;
}

void OutputFolder::write(const Path& name, const std::function<void(const Path&)>& writer) const {
    const Path path = hidden_ / name;
    std::error_code error;
    fs::create_directories(path.parent_path(), error);
    if (error) failToWrite(target(name), error.value());
    try {
        writer(path);
    } catch (const Error& failure) {
        std::string message = failure.what();
        const std::size_t at = message.find(path.string());
        if (at == std::string::npos) throw;
        throw Error(message.replace(at, path.string().size(), target(name).string()));
    }
}

void OutputFolder::commit() {
    std::error_code error;
    if (!fs::exists(folder_, error)) {
        fs::rename(hidden_, folder_, error);
        if (!error) return;
    }
    moveFileByFile();
}

void OutputFolder::moveFileByFile() const {
    std::vector<std::pair<Path, Path>> moves;
    for (const Path& name : olderFiles()) moves.emplace_back(folder_ / name, hidden_ / "replaced" / name);
    for (auto name = names_.rbegin(); name != names_.rend(); ++name)
        moves.emplace_back(hidden_ / *name, folder_ / *name);
    std::error_code shownByTheMove;
    for (const auto& move : moves) fs::create_directories(move.second.parent_path(), shownByTheMove);
    moveAllOrNone(moves, target(names_.front()));
}

}  // namespace isohalo::trees
