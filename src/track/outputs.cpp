#include "track/outputs.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>

#include "catalogue/writer.hpp"
#include "io/input_file.hpp"

namespace isohalo {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kStatePrefix = "tracks_";

/// A sum of mixed words, each with its place. No word can change without changing the sum.
u64 checksumOfFile(const io::InputFile& file) {
    constexpr u64 kWordsPerRead = 1 << 16, kStep = 0x9e3779b97f4a7c15;
    std::vector<u64> words;
    u64 sum = 0, place = 0;
    RowRange{0, file.size()}.forEachPiece(kWordsPerRead * sizeof(u64), [&](RowRange bytes) {
        words.assign(divideRoundingUp<u64>(bytes.size(), sizeof(u64)), 0);
        file.read(bytes.first, bytes.size(), words.data());
        for (const u64 word : words) sum += mixBits(word + (place += kStep));
    });
    return sum;
}

}  // namespace

void RunFile::measure(const fs::path& path) {
    const io::InputFile file(path);
    bytes = file.size();
    checksum = kind == Output::sortedSnapshot ? 0 : checksumOfFile(file);
    const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    const int fault = descriptor >= 0 && fsync(descriptor) != 0 ? errno : 0;
    if (descriptor >= 0) close(descriptor);
    if (fault == ENOSPC || fault == EDQUOT || fault == EIO) failToWrite(path, fault);
}

fs::path resolvedPath(const fs::path& path) {
    std::error_code error;
    const fs::path resolved = fs::weakly_canonical(fs::absolute(path.empty() ? "." : path), error);
    if (error) refuseOutput(path, error.message());
    return resolved.has_filename() ? resolved : resolved.parent_path();
}

OutputNames::Pattern::Pattern(const fs::path& given, const fs::path& folder) : isAsked(!given.empty()) {
    if (!isAsked) return;
    std::error_code absent;
    path = resolvedPath(given);
    isFolder = !given.has_extension() || fs::is_directory(given, absent) || path == resolvedPath(folder);
    const fs::path within = path.lexically_relative(resolvedPath(folder));
    if (*within.begin() != "..") path = within;
}

fs::path OutputNames::Pattern::name(const fs::path& usual, int number) const {
    if (!isAsked) return {};
    const fs::path bare = isFolder ? (path / usual).lexically_normal() : path;
    return bare.parent_path() / fmt::format("{}_{:03}{}", bare.stem().string(), number, bare.extension().string());
}

OutputNames::OutputNames(const fs::path& folder, const TrackOptions& options)
    : groupCsv_(options.groupCsv, folder),
      subhaloCsv_(options.subhaloCsv, folder),
      sortedSnapshot_(options.sortedSnapshot, folder),
      offsets_(options.offsets, folder) {}

OutputName OutputNames::catalogueOf(const Frame& frame) {
    return frame.files > 0 ? catalogueSetName("", frame.number, frame.files)
                           : OutputName{defaultCatalogueName(frame.number)};
}

fs::path OutputNames::listOf(const Frame& frame) { return fmt::format("out_{}.list", frame.number); }
fs::path OutputNames::stateStemOf(const Frame& frame) { return fmt::format("{}{:03}", kStatePrefix, frame.number); }

bool OutputNames::isState(const fs::path& name) {
    return name.string().starts_with(kStatePrefix) && name.extension() == ".state";
}

OutputName OutputNames::of(Output kind, const Frame& frame) const {
    switch (kind) {
        case Output::catalogue:
            return catalogueOf(frame);
        case Output::state:
            return {stateStemOf(frame)};
        case Output::list:
            return {listOf(frame)};
        case Output::scales:
            return {"DescScales.txt"};
        case Output::groupCsv:
            return {groupCsv_.name("groups.csv", frame.number)};
        case Output::subhaloCsv:
            return {subhaloCsv_.name("subhalos.csv", frame.number)};
        case Output::offsets:
            return {offsets_.name("offsets.hdf5", frame.number)};
        case Output::sortedSnapshot:
            break;
    }
    if (frame.files == 0 || !sortedSnapshot_.isAsked) return {sortedSnapshot_.name("snapshot.hdf5", frame.number)};
    const fs::path whole = sortedSnapshot_.name(fmt::format("snapdir_{:03}/snapshot.hdf5", frame.number), frame.number);
    return {io::PartName(whole).sibling(0), frame.files};
}

std::vector<fs::path> OutputNames::filesOf(Output kind, const Frame& frame) const {
    const OutputName name = of(kind, frame);
    if (name.path.empty()) return {};
    std::vector<fs::path> files{name.path};
    for (int part = 1; part < name.files; ++part) files.push_back(io::PartName(name.path).sibling(part));
    return files;
}

}  // namespace isohalo
