#include <algorithm>
#include <set>

#include "io/failure.hpp"
#include "io/input_file.hpp"
#include "io/parts.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"
#include "io/text_file.hpp"

namespace isohalo::io {
namespace {

namespace fs = std::filesystem;

enum class Format { hdf5, gadget, tipsy, ramses, npy, text, unknown };

std::string headOf(const fs::path& path) { return InputFile(path).readUpTo(0, 512); }

/// The contents decide, never the name.
Format formatOf(const fs::path& path, std::string_view head) {
    if (head.starts_with("\x89HDF")) return Format::hdf5;
    if (head.starts_with("\x93NUMPY")) return Format::npy;
    // The first bytes of a Tipsy file's time can equal the size of a GADGET header.
    if (isGadget(head, true)) return Format::gadget;
    if (isTipsy(head)) return Format::tipsy;
    if (isRamses(head)) return Format::ramses;
    if (isGadget(head, false)) return Format::gadget;
    if (isHdf5(path)) return Format::hdf5;  // after a user block
    return isText(head) ? Format::text : Format::unknown;
}

void refuseContainers(const fs::path& path, std::string_view head) {
    if (head.empty()) reject(path.string(), "the file is empty");
    for (const std::string_view magic : {"\x1F\x8B\x08", "BZh9", "\xFD\x37zXZ", "\x28\xB5\x2F\xFD"}) {
        if (head.starts_with(magic)) reject(path.string(), "it is compressed; unpack it first");
    }
    if (head.starts_with("PK\x03\x04")) {
        reject(path.string(), "it is a zip archive, as .npz and .xlsx files are; save the table as .npy or .csv");
    }
    if (head.starts_with("version https://git-lfs")) reject(path.string(), "it is a Git LFS pointer; run git lfs pull");
}

Contents readFile(const fs::path& path, const InputOptions& options) {
    if (!options.raw.empty()) return readRaw(path, options.raw, options.columns);
    const std::string head = headOf(path);
    const Format format = formatOf(path, head);
    if (format == Format::npy) return readNpy(path, options.columns);
    if (format == Format::text || format == Format::unknown) refuseContainers(path, head);
    if (format == Format::text) return readTable(path, options.columns);
    if (format == Format::unknown) {
        reject(path.string(), "it is not HDF5, GADGET, Tipsy, RAMSES, .npy or a text table; --raw reads bare numbers");
    }
    if (!options.columns.empty()) reject(path.string(), "it is not a table or an array, so --columns does not apply");
    if (format == Format::hdf5) return readHdf5(path);
    if (format == Format::ramses) return readRamses(path);
    return format == Format::gadget ? readGadgetBinary(path) : readTipsy(path);
}

/// Notes and logs are text too, so in a folder a table must be named as one.
bool holdsParticles(const fs::path& path) {
    const std::string ending = lowerCase(path.extension().string());
    if (path.filename().string().starts_with('.') || ending == ".iord") return false;
    const std::string head = headOf(path);
    switch (formatOf(path, head)) {
        case Format::hdf5:
            return isHdf5Snapshot(path);
        case Format::text:
            return ending == ".csv" || ending == ".tsv";
        case Format::gadget:
            return isGadget(head, true);
        case Format::ramses:
            return isText(head);  // the info file stands for the whole output
        case Format::unknown:
            return false;
        default:
            return true;
    }
}

/// The info file, where these are the files of one RAMSES output. That has tables of its sinks beside its own files.
std::optional<fs::path> ramsesOutputOf(const std::vector<fs::path>& files) {
    const auto isRamsesInfo = [](const fs::path& file) {
        return file.filename().string().starts_with("info_") && isRamses(headOf(file));
    };
    if (std::count_if(files.begin(), files.end(), isRamsesInfo) != 1) return std::nullopt;
    return *std::find_if(files.begin(), files.end(), isRamsesInfo);
}

std::set<fs::path> ownFilesOf(const fs::path& path, const Contents& contents) {
    std::set<fs::path> own(contents.parts.begin(), contents.parts.end());
    // SWIFT writes a virtual file beside the parts.
    if (const PartName name(path); own.size() > 1) own.insert(name.stem + name.ending);
    return own;
}

void addSnapshotsOf(const fs::path& folder, std::vector<fs::path>& found) {
    const std::vector<fs::path> files = filesIn(folder);
    if (const auto info = ramsesOutputOf(files)) return found.push_back(*info);
    std::set<fs::path> taken;
    for (const fs::path& file : files) {
        if (taken.contains(file) || !holdsParticles(file)) continue;
        found.push_back(file);
        if (PartName(file).part) taken.merge(ownFilesOf(file, readFile(file, {})));
    }
}

/// Sets `path` to a file of the folder's one snapshot.
Contents readFolder(fs::path& path, const InputOptions& options) {
    const fs::path folder = path;
    const std::vector<fs::path> files = filesIn(folder);
    if (const auto info = ramsesOutputOf(files)) {
        path = *info;
        return readFile(path, options);
    }
    auto next = std::find_if(files.begin(), files.end(), holdsParticles);
    if (next == files.end()) reject(folder.string(), "this folder holds no snapshot");
    path = *next;
    Contents contents = readFile(path, options);
    const std::set<fs::path> own = ownFilesOf(path, contents);
    while (++next != files.end()) {
        if (own.contains(*next) || !holdsParticles(*next)) continue;
        reject(folder.string(), "this folder holds several snapshots, such as {} and {}; name one",
               path.filename().string(), next->filename().string());
    }
    return contents;
}

}  // namespace

bool holdsSnapshot(const fs::path& folder) { return std::ranges::any_of(filesIn(folder), holdsParticles); }

std::vector<fs::path> snapshotsIn(const fs::path& folder) {
    std::vector<fs::path> found;
    addSnapshotsOf(folder, found);
    std::error_code unlisted;
    for (const fs::path& entry : std::vector<fs::path>(fs::directory_iterator(folder, unlisted), {})) {
        if (!entry.filename().string().starts_with('.') && fs::is_directory(entry, unlisted))
            addSnapshotsOf(entry, found);
    }
    std::ranges::sort(found);
    return found;
}

Contents readAny(fs::path& path, const InputOptions& options) {
    std::error_code ignored;
    if (fs::is_directory(path, ignored) && options.raw.empty()) return readFolder(path, options);
    for (const char* ending : {".hdf5", ".0", ".0.hdf5"}) {
        if (!fs::exists(path, ignored) && isFile(path.string() + ending)) path += ending;
    }
    return readFile(path, options);
}

}  // namespace isohalo::io
