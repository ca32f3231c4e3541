#include "track/checkpoint.hpp"

#include <fmt/core.h>

#include <iomanip>
#include <limits>
#include <sstream>

#include "io/failure.hpp"
#include "io/input_file.hpp"

namespace isohalo {
namespace {

constexpr std::string_view kFormatName = "isohalo-track-";

std::string lastLineFor(std::string_view text) { return fmt::format("checksum {}\n", fingerprintOf(text)); }

/// Calls visit() with the members of a line, in their order, for both writing and reading.
template <class Visit>
void withFields(Checkpoint& run, Visit visit) {
    visit(run.options, run.inputOptions, run.filesAsked, run.dynamicalTime);
}

template <class Visit>
void withFields(Frame& f, Visit visit) {
    visit(f.number, f.files, f.search, f.subhalos, f.tracks, f.ownNumber, f.time, f.box[0], f.box[1], f.box[2],
          f.comoving, f.particles, f.fingerprint, f.stamp, f.checksum, f.path);
}

template <class Visit>
void withFields(RunFile& file, Visit visit) {
    visit(file.frame, file.kind, file.bytes, file.checksum, file.name);
}

/// A path is quoted, and a real reads back as the same bits.
template <class Line>
std::string lineOf(std::string_view word, Line line) {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text << word;
    const auto write = [&]<class T>(const T& value) {
        if constexpr (std::is_enum_v<T>) {
            text << ' ' << static_cast<int>(value);
        } else if constexpr (std::is_floating_point_v<T>) {
            text << fmt::format(" {}", value);
        } else {
            text << ' ' << value;
        }
    };
    withFields(line, [&](const auto&... values) { (write(values), ...); });
    return text.str() + '\n';
}

template <class Line>
void readLine(std::istream& text, Line& line) {
    const auto read = [&]<class T>(T& value) {
        if constexpr (std::is_enum_v<T>) {
            int number = 0;
            text >> number;
            value = static_cast<T>(number);
        } else {
            text >> value;
        }
    };
    withFields(line, [&](auto&... values) { (read(values), ...); });
}

bool readFormat1(std::istream& text, Checkpoint& run) {
    if (!(text >> run.options)) return false;
    while (!(text >> std::ws).eof()) {
        Frame frame;
        bool isFull = false;
        i64 tracks = 0;
        if (!(text >> frame.number >> frame.fingerprint >> isFull >> tracks)) return false;
        frame.ownNumber = frame.number;
        frame.search = isFull ? Search::full : Search::update;
        frame.tracks = std::max<i64>(tracks, 0);
        (tracks < 0 || !run.unfinished.empty() ? run.unfinished : run.frames).push_back(frame);
    }
    return !run.frames.empty() || !run.unfinished.empty();
}

bool readFormat2(std::istream& text, Checkpoint& run) {
    readLine(text, run);
    for (std::string word; text >> word && word != "checksum";) {
        if (word == "frame") {
            readLine(text, run.frames.emplace_back());
        } else {
            readLine(text, run.files.emplace_back());
            if (run.files.back().frame >= run.frames.size()) return false;
        }
    }
    return !text.fail() && !run.frames.empty();
}

}  // namespace

std::string Checkpoint::text() const {
    std::string all = lineOf(fmt::format("{}{}", kFormatName, kTrackFormat), *this);
    for (Frame frame : frames) {
        if (frame.isGiven) frame.path = recordedPathOf(frame.path);
        all += lineOf("frame", frame);
    }
    for (const RunFile& file : files) all += lineOf("file", file);
    return all + lastLineFor(all);
}

Checkpoint Checkpoint::parse(const std::string& text, const std::filesystem::path& path) {
    Checkpoint run;
    std::istringstream stream(text.starts_with(kFormatName) ? text.substr(kFormatName.size()) : "");
    stream.imbue(std::locale::classic());
    if (stream >> run.format && run.format > kTrackFormat)
        io::reject(path.string(), "it has format {}, and needs a newer isohalo", run.format);
    const std::size_t lastLine = text.rfind("\nchecksum ") + 1;
    const bool isWhole =
        run.format == 1 ? text.ends_with('\n') && readFormat1(stream, run)
                        : text.substr(lastLine) == lastLineFor(text.substr(0, lastLine)) && readFormat2(stream, run);
    if (!isWhole || (run.format == 1 && !run.frames.empty() && !run.frames.back().isFull()))
        io::reject(path.string(), "it is damaged");
    return run;
}

std::filesystem::path recordedPathOf(const std::filesystem::path& snapshot) {
    std::error_code unreadable;
    const std::filesystem::path whole = std::filesystem::absolute(snapshot, unreadable);
    return std::filesystem::weakly_canonical(whole.parent_path(), unreadable) / snapshot.filename();
}

std::optional<std::string> textOfFile(const std::filesystem::path& path) {
    std::error_code unreadable;
    if (!std::filesystem::exists(path, unreadable)) return std::nullopt;
    return io::InputFile(path).readUpTo(0, std::numeric_limits<std::size_t>::max());
}

}  // namespace isohalo
