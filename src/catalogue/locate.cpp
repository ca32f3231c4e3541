#include "catalogue/locate.hpp"

#include <map>

#include "io/failure.hpp"
#include "io/input_file.hpp"
#include "io/parts.hpp"

namespace isohalo {

std::vector<std::filesystem::path> cataloguesIn(const std::filesystem::path& folder) {
    std::map<std::string, std::filesystem::path> byStem;
    const auto search = [&](const std::filesystem::path& place) {
        for (const std::filesystem::path& file : io::filesIn(place)) {
            const std::string name = file.filename().string();
            if ((name.starts_with("fof_subhalo_tab_") || name.starts_with("fof_tab_")) && name.ends_with(".hdf5"))
                byStem.try_emplace(io::PartName(file).stem, file);
        }
    };
    search(folder);
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
         entry.increment(error)) {
        if (entry->path().filename().string().starts_with("groups_")) search(entry->path());
    }
    std::vector<std::filesystem::path> files;
    files.reserve(byStem.size());
    for (const auto& [stem, file] : byStem) files.push_back(file);
    return files;
}

std::filesystem::path locateCatalogue(const std::filesystem::path& path) {
    std::error_code unreadable;  // opening it reports that
    if (!std::filesystem::is_directory(path, unreadable)) return path;
    const std::vector<std::filesystem::path> files = cataloguesIn(path);
    if (files.empty()) io::reject(path.string(), "this folder holds no catalogue named fof_subhalo_tab_NNN.K.hdf5");
    if (files.size() > 1) {
        io::reject(path.string(), "this folder holds several catalogues, such as {} and {}; name one",
                   files[0].lexically_relative(path).string(), files[1].lexically_relative(path).string());
    }
    return files.front();
}

std::vector<std::filesystem::path> filesOfCatalogue(const std::filesystem::path& file, std::uint64_t count) {
    if (count <= 1) return {file};
    const io::PartName name(file);
    if (!name.part || *name.part >= count) {
        io::reject(file.string(),
                   "its header says that it is one of {} files, but its name has no part number from .0 to .{}", count,
                   count - 1);
    }
    std::vector<std::filesystem::path> files;
    for (std::uint64_t part = 0; part < count; ++part) {
        if (!io::isFile(files.emplace_back(name.sibling(part))))
            io::reject(files.back().string(), "this part is missing; {} is one of {} files", file.string(), count);
    }
    return files;
}

}  // namespace isohalo
