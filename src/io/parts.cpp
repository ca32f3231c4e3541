#include "io/parts.hpp"

#include <cmath>

#include "io/failure.hpp"
#include "io/input_file.hpp"
#include "io/text.hpp"

namespace isohalo::io {
namespace {

using Counts = std::array<std::uint64_t, kMaxTypes>;

/// Real files have junk in the high words of their totals.
std::uint32_t low(std::uint64_t count) { return static_cast<std::uint32_t>(count); }

/// The first type whose stated total is not `counts`.
std::optional<int> unmetTotal(const PartHeader& header, const Counts& counts) {
    for (int type = 0; type < kMaxTypes; ++type) {
        if (low(header.totals[type]) != 0 && low(header.totals[type]) != low(counts[type])) return type;
    }
    return std::nullopt;
}

template <class T>
void requireEqual(const PartHeader& a, T inA, const PartHeader& b, T inB, const std::string& name) {
    if (inA == inB || (std::isnan(inA) && std::isnan(inB))) return;
    reject(b.path, "it is part of a different snapshot than {}: its {} is {}, not {}", a.path, name, inB, inA);
}

void requireSameSnapshot(const PartHeader& a, const PartHeader& b) {
    requireSameMoment(a, b);
    requireEqual(a, a.files, b, b.files, "number of files");
    for (int type = 0; type < kMaxTypes; ++type) {
        if (low(a.totals[type]) != 0 && low(b.totals[type]) != 0) {
            requireEqual(a, low(a.totals[type]), b, low(b.totals[type]), fmt::format("total of type {}", type));
        }
        if (a.masses[type] != 0 && b.masses[type] != 0) {
            requireEqual(a, a.masses[type], b, b.masses[type], fmt::format("mass of type {}", type));
        }
    }
}

void requireUsableMasses(const PartHeader& header) {
    for (int type = 0; type < kMaxTypes; ++type) {
        const double mass = header.masses[type];
        if (header.counts[type] == 0 || (mass >= 0 && std::isfinite(mass))) continue;
        reject(header.path, "its header's mass table has {} for type {}: a mass must be finite and not negative", mass,
               type);
    }
}

/// The number of parts, or none for a snapshot in one file.
std::optional<std::uint64_t> countParts(const PartHeader& given, const PartName& name) {
    const bool lacksParticles = unmetTotal(given, given.counts).has_value();
    if (given.files == 0 && name.part && lacksParticles) {
        std::uint64_t files = *name.part + 1;
        while (isFile(name.sibling(files))) ++files;
        return files;
    }
    if (given.files <= 1) return std::nullopt;
    if (name.part && *name.part < given.files) return given.files;
    if (!lacksParticles && given.totals != Counts{}) return std::nullopt;  // joined, with the old file count left in
    reject(given.path, "its header says that it is one of {} files, but its name has no part number from .0 to .{}",
           given.files, given.files - 1);
}

}  // namespace

PartName::PartName(const std::filesystem::path& path) {
    std::filesystem::path rest = path;
    const auto number = [&]() -> std::optional<std::uint64_t> {
        const std::string last = rest.extension().string();
        // Zero padding marks an output's number, as in "run.00128", never a part's.
        return last.size() < 2 || (last.size() > 2 && last[1] == '0') ? std::nullopt : parseWhole(last.substr(1));
    };
    const std::string last = rest.extension().string();
    if (last.size() > 1 && !parseWhole(last.substr(1))) {
        ending = last;
        rest.replace_extension();
    }
    part = number();
    if (part) rest.replace_extension();
    stem = rest.string();
}

std::filesystem::path PartName::sibling(std::uint64_t number) const {
    return fmt::format("{}.{}{}", stem, number, ending);
}

std::optional<std::string> staleCountsNotice(const Counts& claimed, const Counts& held) {
    PartHeader header;
    header.totals = claimed;
    const std::optional<int> type = unmetTotal(header, held);
    if (!type) return std::nullopt;
    return fmt::format("The header claims {} particles of type {}, but the file holds {}: it is read as a subset.",
                       claimed[*type], *type, held[*type]);
}

void requireSameMoment(const PartHeader& a, const PartHeader& b) {
    requireEqual(a, a.time, b, b.time, "time");
    requireEqual(a, a.redshift, b, b.redshift, "redshift");
    requireEqual(a, a.box, b, b.box, "box size");
    requireEqual(a, a.omegaMatter, b, b.omegaMatter, "Omega0");
}

void readAllParts(const PartHeader& given, const std::function<PartHeader(const std::filesystem::path&)>& readPart) {
    const PartName name(given.path);
    const std::optional<std::uint64_t> parts = countParts(given, name);
    Counts sums{};
    PartHeader withTotals = given;
    for (std::uint64_t part = 0; part < parts.value_or(1); ++part) {
        const std::filesystem::path path = parts ? name.sibling(part) : std::filesystem::path(given.path);
        if (!isFile(path)) {
            reject(path.string(), "this part is missing; {} is one of {} files", given.path, parts.value_or(1));
        }
        const PartHeader header = readPart(path);
        requireUsableMasses(header);
        requireSameSnapshot(given, header);
        if (withTotals.totals == Counts{}) withTotals = header;
        for (int type = 0; type < kMaxTypes; ++type) sums[type] += header.counts[type];
    }
    if (const auto type = unmetTotal(withTotals, sums)) {
        reject(withTotals.path, "its header claims {} particles of type {} in all, but {} {}", withTotals.totals[*type],
               *type, parts ? fmt::format("the {} parts hold", *parts) : "the file holds", sums[*type]);
    }
}

}  // namespace isohalo::io
