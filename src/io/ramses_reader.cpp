// A RAMSES output is a folder with info_NNNNN.txt, and a file part_NNNNN.outCCCCC of Fortran records from each process.
#include <algorithm>
#include <cmath>

#include "io/binary_field.hpp"
#include "io/bytes.hpp"
#include "io/failure.hpp"
#include "io/readers.hpp"
#include "io/settings_file.hpp"
#include "io/text.hpp"
#include "io/text_file.hpp"
#include "io/units.hpp"

namespace isohalo::io {
namespace {

/// The processes, dimensions, particles, random seed, stars, two masses of stars, and sinks.
constexpr std::size_t kRamsesHeaderRecords = 8;

std::optional<bool> ramsesIsSwapped(std::string_view head) {
    for (const bool swapped : {false, true}) {
        const auto isMarker = [&](std::size_t offset) { return load<std::uint32_t>(head, offset, swapped) == 4; };
        if (head.size() >= 24 && isMarker(0) && isMarker(8) && isMarker(12) && isMarker(20)) return swapped;
    }
    return std::nullopt;
}

/// The names of the records after the header, where the output lists them, as those since 2017 do.
std::vector<std::string> readRamsesDescriptor(const std::filesystem::path& path) {
    std::vector<std::string> names;
    if (!isFile(path)) return names;
    TextFile(path).forEachLine({}, [&](std::string_view line, TextPosition position) {
        if (trim(line).empty() || trim(line).starts_with('#')) return true;
        const std::size_t first = line.find(',');
        const std::size_t last = line.rfind(',');
        if (first == last) reject(path.string(), "line {} is not a number, a name and a type", position.line);
        names.emplace_back(trim(line.substr(first + 1, last - first - 1)));
        return true;
    });
    return names;
}

/// The records of one process's particles.
class RamsesPart {
public:
    RamsesPart(const std::filesystem::path& path, std::vector<std::string> names, std::shared_ptr<FileWindows> windows)
        : file_(path), names_(std::move(names)), windows_(std::move(windows)) {
        const auto swapped = ramsesIsSwapped(file_.readUpTo(0, 24));
        if (!swapped) reject(file_.path(), "it does not start as a RAMSES file does");
        swapped_ = *swapped;
        for (std::uint64_t next = 0; next < file_.size();) {
            const Record record{next + 4, wordAt(next)};
            if (wordAt(record.start + record.bytes) != record.bytes) {
                reject(file_.path(), "byte {}: the record does not end with its size; the file is damaged", next);
            }
            records_.push_back(record);
            next = record.start + record.bytes + 4;
        }
        if (records_.size() < kRamsesHeaderRecords)
            reject(file_.path(), "it is truncated: it ends at byte {}, in its header", file_.size());
        rows_ = headerWord(2);
        if (names_.empty()) nameUsualRecords();
    }

    [[nodiscard]] std::uint32_t processes() const { return headerWord(0); }
    [[nodiscard]] std::uint64_t rows() const { return rows_; }

    [[nodiscard]] Source source() const {
        Source source;
        source.name = file_.path();
        source.rows = rows_;
        source.positions = open({"position_x", "position_y", "position_z"}, true);
        source.velocities = open({"velocity_x", "velocity_y", "velocity_z"}, true);
        source.masses = open({"mass"}, true);
        source.ids = open({"identity"}, false);
        source.idsAreBits = true;
        source.types = types();
        source.dropsRows = true;
        return source;
    }

private:
    struct Record {
        std::uint64_t start, bytes;
    };

    [[nodiscard]] std::uint32_t wordAt(std::uint64_t offset) const {
        std::array<std::byte, 4> bytes{};
        file_.read(offset, bytes.size(), bytes.data());
        return load<std::uint32_t>(bytes.data(), swapped_);
    }
    [[nodiscard]] std::uint32_t headerWord(std::size_t record) const { return wordAt(records_[record].start); }

    /// Older outputs have no families. Those with stars or sinks have times of birth, after the levels.
    void nameUsualRecords() {
        names_ = {"position_x", "position_y", "position_z", "velocity_x", "velocity_y",
                  "velocity_z", "mass",       "identity",   "levelp"};
        const std::size_t next = kRamsesHeaderRecords + names_.size();
        if (next < records_.size() && records_[next].bytes == rows_) {
            names_.emplace_back("family");
        } else if (headerWord(4) > 0 || headerWord(7) > 0) {
            names_.emplace_back("birth_time");
        }
    }

    [[nodiscard]] bool has(const char* name) const { return std::ranges::count(names_, name) > 0; }

    [[nodiscard]] Record recordOf(const char* name) const {
        if (!has(name)) reject(file_.path(), "part_file_descriptor.txt lists no {}", name);
        const std::size_t index = kRamsesHeaderRecords + (std::ranges::find(names_, name) - names_.begin());
        if (index >= records_.size())
            reject(file_.path(), "it is truncated: it ends at byte {} without {}", file_.size(), name);
        return records_[index];
    }

    /// Builds differ in the width of reals and of IDs, so the size of the record decides.
    [[nodiscard]] std::unique_ptr<Field> open(std::initializer_list<const char*> columns, bool isReal) const {
        const Record first = recordOf(*columns.begin());
        const std::uint64_t size = first.bytes / rows_;
        const Scalar real = size == 4 ? Scalar::float32 : Scalar::float64;
        const Scalar whole = size == 1 ? Scalar::int8 : size == 4 ? Scalar::int32 : Scalar::int64;
        BinaryLayout layout{0, size, {}, isReal ? real : whole, swapped_};
        for (const char* name : columns) {
            const Record record = recordOf(name);
            if (record.bytes != rows_ * sizeOf(layout.scalar) || record.bytes != first.bytes) {
                reject(file_.path(), "its header claims {} particles, but {} at byte {} has {} bytes", rows_, name,
                       record.start, record.bytes);
            }
            layout.columns.push_back(record.start);
        }
        return openBinaryField(file_.path(), *columns.begin(), layout, windows_);
    }

    /// Dark matter and stars are kept. Tracers have no weight, and the clouds of sinks and debris are numerical aids.
    [[nodiscard]] std::unique_ptr<Field> types() const {
        std::vector<std::unique_ptr<Field>> marks;
        if (has("family")) {
            marks.push_back(open({"family"}, false));
            return typesFrom(std::move(marks), [](const double* family) {
                return *family == 1 ? 1 : *family == 2 ? 4 : kDroppedRow;
            });
        }
        if (!has("birth_time")) return nullptr;
        marks.push_back(open({"identity"}, false));
        marks.push_back(open({"birth_time"}, true));
        return typesFrom(std::move(marks), [](const double* mark) {
            return mark[0] <= 0 ? kDroppedRow : mark[1] == 0 ? 1 : 4;
        });
    }

    InputFile file_;
    std::vector<std::string> names_;
    std::shared_ptr<FileWindows> windows_;
    bool swapped_ = false;
    std::vector<Record> records_;
    std::uint64_t rows_ = 0;
};

double requiredNumber(const SettingsFile& info, const char* name) {
    const std::optional<double> value = info.number(name);
    if (!value) reject(info.path().string(), "it has no {}", name);
    if (!std::isfinite(*value)) reject(info.path().string(), "its {} is {}", name, *value);
    return *value;
}

struct RamsesScales {
    double length = 1, mass = 1;
};

/// The code units of a cosmological run change with time, so it is converted to Mpc/h, 1e10 Msun/h and km/s. Versions
/// round the Mpc and the critical density differently. The scales here depend on neither: the code's unit of speed is
/// H0 L / a for a unit of length L, and its unit of density is the mean one.
RamsesScales describeRamsesCosmology(const SettingsFile& info, Stated& stated) {
    stated.time = requiredNumber(info, "aexp");
    stated.omegaMatter = requiredNumber(info, "omega_m");
    stated.omegaLambda = requiredNumber(info, "omega_l");
    stated.omegaBaryon = info.number("omega_b").value_or(0);
    stated.hubbleParam = requiredNumber(info, "H0") / 100;
    stated.velocityScale = requiredNumber(info, "unit_l") / requiredNumber(info, "unit_t") / kKmInCm;
    stated.periodic = true;
    stated.perH = true;
    const Units units = gadgetUnits(kMpcInCm);
    stated.lengthInCm = units.lengthInCm;
    stated.massInG = units.massInG;
    stated.velocityInCmPerS = units.velocityInCmPerS;
    const double length = stated.velocityScale * *stated.time / units.hubbleConstant;
    const double mass = *stated.omegaMatter * criticalDensityIn(units) * length * length * length;

    // A modified code may have other units, and then only its factors to cgs tell them.
    const double lengthInCm = requiredNumber(info, "unit_l");
    const double massInG = requiredNumber(info, "unit_d") * lengthInCm * lengthInCm * lengthInCm;
    const RamsesScales asStated{lengthInCm / *stated.time * stated.hubbleParam / units.lengthInCm,
                                massInG * stated.hubbleParam / units.massInG};
    const bool isStandard = std::abs(asStated.length / length - 1) < 0.02 && std::abs(asStated.mass / mass - 1) < 0.02;
    return isStandard ? RamsesScales{length, mass} : asStated;
}

RamsesScales describeRamsesRun(const SettingsFile& info, Stated& stated) {
    if (const double dimensions = requiredNumber(info, "ndim"); dimensions != 3) {
        reject(info.path().string(), "the run has {} dimensions, not 3", dimensions);
    }
    stated.family = Family::ramses;
    stated.format = "RAMSES";
    // Any other run leaves these two at 1.
    stated.comoving = requiredNumber(info, "H0") != 1 || requiredNumber(info, "aexp") != 1;
    RamsesScales scales;
    if (*stated.comoving) {
        scales = describeRamsesCosmology(info, stated);
    } else {
        const double length = requiredNumber(info, "unit_l");
        stated.time = requiredNumber(info, "time");
        stated.lengthInCm = length;
        stated.massInG = requiredNumber(info, "unit_d") * length * length * length;
        stated.velocityInCmPerS = length / requiredNumber(info, "unit_t");
        stated.gravity = 1;
    }
    stated.box.fill(requiredNumber(info, "boxlen") * scales.length);
    if (!(stated.box[0] > 0 && std::isfinite(scales.mass)))
        reject(info.path().string(), "its units give a box of side {}", stated.box[0]);
    return scales;
}

/// Large runs deal their files out to folders group_00001 and on, in order. `group` is that of the file before.
std::filesystem::path findRamsesPart(const std::filesystem::path& folder, const std::string& name, int& group) {
    for (const int tried : {group, group + 1}) {
        std::filesystem::path path = tried == 0 ? folder / name : folder / fmt::format("group_{:05}", tried) / name;
        if (!isFile(path)) continue;
        group = tried;
        return path;
    }
    reject((folder / name).string(),
           "this part is missing; only the particles of a RAMSES output are read, and all their files are needed");
}

}  // namespace

bool isRamses(std::string_view head) {
    const bool isInfo = trim(head.substr(0, head.find('='))) == "ncpu" && head.find("ndim") != std::string_view::npos;
    return isInfo || ramsesIsSwapped(head).has_value();
}

Contents readRamses(const std::filesystem::path& path) {
    const std::string stem = path.stem().string();
    const std::string number = stem.substr(stem.rfind('_') + 1);
    const std::string infoName = fmt::format("info_{}.txt", number);
    std::filesystem::path folder = path.parent_path();
    if (!isFile(folder / infoName) && isFile(folder / ".." / infoName)) folder /= "..";
    if (!isFile(folder / infoName)) {
        reject(path.string(),
               "it starts as a RAMSES file does, but there is no {} beside it; keep the names that RAMSES gave",
               infoName);
    }
    const SettingsFile info(folder / infoName);
    Contents contents;
    const RamsesScales scales = describeRamsesRun(info, contents.stated);
    const std::vector<std::string> names = readRamsesDescriptor(folder / "part_file_descriptor.txt");
    const auto windows = std::make_shared<FileWindows>();
    const double processes = requiredNumber(info, "ncpu");
    int group = 0;
    for (int process = 1; process <= processes; ++process) {
        const std::filesystem::path file =
            findRamsesPart(folder, fmt::format("part_{}.out{:05}", number, process), group);
        const RamsesPart part(file, names, windows);
        if (part.processes() != processes) {
            reject(file.string(), "it is part of a different snapshot than {}: it is one of {} files, not {}",
                   info.path().string(), part.processes(), processes);
        }
        contents.parts.push_back(file.string());
        if (part.rows() == 0) continue;
        Source& source = contents.sources.emplace_back(part.source());
        source.positionScale = scales.length;
        source.massScale = scales.mass;
    }
    contents.stated.assumptions.emplace_back(
        "Only dark matter and stars are read from a RAMSES output: no mass includes its gas or sinks.");
    return contents;
}

}  // namespace isohalo::io
