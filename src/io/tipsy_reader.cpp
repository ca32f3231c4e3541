#include <algorithm>
#include <cmath>
#include <limits>

#include "io/binary_field.hpp"
#include "io/bytes.hpp"
#include "io/failure.hpp"
#include "io/readers.hpp"
#include "io/tipsy_arrays.hpp"
#include "io/tipsy_parameters.hpp"

namespace isohalo::io {
namespace {

constexpr std::size_t kUnpaddedHeaderBytes = 28;

/// A record is mass, position and velocity, then `extras` values of 4 bytes.
struct TipsyKind {
    const char* name;
    int type;
    std::uint64_t extras;
    std::array<std::string_view, 5> extraNames;
};

constexpr std::array<TipsyKind, 3> kTipsyKinds{{{"gas", 0, 5, {"rho", "temp", "eps", "metals", "phi"}},
                                                {"dark", 1, 2, {"eps", "phi"}},
                                                {"star", 4, 4, {"metals", "tform", "eps", "phi"}}}};

std::optional<bool> tipsyIsSwapped(std::string_view head) {
    for (const bool swapped : {false, true}) {
        if (head.size() >= 16 && load<std::uint32_t>(head, 12, swapped) == 3) return swapped;
    }
    return std::nullopt;
}

struct TipsyLayout {
    bool swapped = false;
    std::array<std::uint64_t, 3> counts{};
    std::uint64_t headerBytes = 32;
    Scalar position = Scalar::float32;
    Scalar velocity = Scalar::float32;

    [[nodiscard]] std::uint64_t total() const { return counts[0] + counts[1] + counts[2]; }
    [[nodiscard]] std::uint64_t velocityOffset() const { return 4 + 3 * sizeOf(position); }
    [[nodiscard]] std::uint64_t extraOffset(std::uint64_t extra) const {
        return velocityOffset() + 3 * sizeOf(velocity) + 4 * extra;
    }
    /// Where a kind's records start; for 3, the size of the file.
    [[nodiscard]] std::uint64_t start(std::size_t kind) const {
        std::uint64_t bytes = headerBytes;
        for (std::size_t k = 0; k < kind; ++k) bytes += counts.at(k) * extraOffset(kTipsyKinds.at(k).extras);
        return bytes;
    }
};

/// The header does not tell its own size or the width of the numbers, so the size of the file must.
TipsyLayout fitToSize(const InputFile& file, std::string_view head, TipsyLayout stated) {
    std::vector<TipsyLayout> candidates{stated};
    const std::array<Scalar, 3> widths{Scalar::float64, Scalar::float32, Scalar::float32};
    for (const auto& [position, velocity] : {std::pair{1, 2}, {0, 2}, {0, 0}}) {
        candidates.push_back(
            {stated.swapped, stated.counts, stated.headerBytes, widths.at(position), widths.at(velocity)});
    }
    const std::uint64_t padding = head.size() < 32 ? 0 : load<std::uint32_t>(head, 28, stated.swapped);
    for (const TipsyLayout& plain : candidates) {
        TipsyLayout unpadded = plain;
        unpadded.headerBytes = kUnpaddedHeaderBytes;
        TipsyLayout extended = plain;  // the padding holds bits 32 to 39 of the counts, or junk
        for (std::size_t k = 0; k < 3; ++k) extended.counts.at(k) += (padding >> (8 * k + 8) & 0xFF) << 32;
        // XDR always pads, so there a file that is 4 bytes short is truncated.
        if (stated.swapped != kBigEndian) unpadded = plain;
        for (const TipsyLayout& layout : {plain, unpadded, extended}) {
            if (layout.start(3) == file.size()) return layout;
        }
    }
    reject(file.path(), "{}its header claims {} particles, which need {} bytes, but it ends at byte {}",
           file.size() < stated.start(3) ? "it is truncated: " : "", stated.total(), stated.start(3), file.size());
}

TipsyLayout readTipsyLayout(const InputFile& file, const std::optional<SettingsFile>& parameters, double& time) {
    const std::string head = file.readUpTo(0, 32);
    if (head.size() < kUnpaddedHeaderBytes)
        reject(file.path(), "it is truncated: it ends at byte {}, in its header", head.size());
    TipsyLayout layout{tipsyIsSwapped(head).value_or(false)};
    time = load<double>(head, 0, layout.swapped);
    for (std::size_t k = 0; k < 3; ++k) layout.counts.at(k) = load<std::uint32_t>(head, 16 + 4 * k, layout.swapped);
    if (const auto total = load<std::uint32_t>(head, 8, layout.swapped);
        total != static_cast<std::uint32_t>(layout.total())) {
        reject(file.path(), "its header claims {} particles, but gas, dark and stars add up to {}", total,
               layout.total());
    }
    if (parameters && parameters->flag("bDoublePos")) layout.position = Scalar::float64;
    if (parameters && parameters->flag("bDoubleVel")) layout.velocity = Scalar::float64;
    return fitToSize(file, head, layout);
}

struct Magnitudes {
    double least = std::numeric_limits<double>::infinity();  ///< of those above 0
    double most = 0;
};

void measure(Field& field, std::uint64_t rows, int width, bool everything, Magnitudes& magnitudes) {
    std::vector<double> values;
    forEachSample(rows, everything, [&](std::uint64_t first, std::size_t count) {
        values.resize(count * width);
        values.resize(width * widen(field.fetch(first, count), count, width, 1, values.data()));
        for (const double value : values) {
            if (value > 0) magnitudes.least = std::min(magnitudes.least, value);
            magnitudes.most = std::max(magnitudes.most, std::abs(value));
        }
    });
}

/// Each particle has its own softening; in a zoom the smallest is that of the particles that matter.
double smallestSoftening(Field& field, std::uint64_t rows) {
    Magnitudes softening;
    measure(field, rows, 1, false, softening);
    if (softening.most > 0 && softening.least != softening.most) measure(field, rows, 1, true, softening);
    return std::isfinite(softening.least) ? softening.least : 0;
}

/// Without a .param file, a cosmological run shows by filling the cube from -0.5 to 0.5 at a time up to 1.
void guessTipsyBox(Contents& contents) {
    Magnitudes coordinates;
    for (const Source& source : contents.sources) measure(*source.positions, source.rows, 3, false, coordinates);
    Stated& stated = contents.stated;
    if (!(coordinates.most > 0.45 && coordinates.most < 0.505 && *stated.time > 0 && *stated.time < 1.01)) return;
    stated.box.fill(1);
    stated.periodic = true;
    stated.comoving = true;
    stated.assumptions.emplace_back(
        "No .param file names this run, and its particles fill the unit cube, so it is taken as periodic and "
        "cosmological. If it is not, give --open or --no-comoving.");
}

/// Black holes are stars with a negative time of formation. In an isolated model, so are the stars that it began with.
void setBlackHolesApart(const std::optional<SettingsFile>& parameters, Source& stars, const Stated& stated) {
    const bool hasSinks = parameters && (parameters->flag("bDoSinks") || parameters->flag("bBHSink"));
    if (stated.comoving != true && !hasSinks) return;
    std::vector<std::unique_ptr<Field>> marks;
    marks.push_back(stars.openDataset("tform").field);
    stars.types = typesFrom(std::move(marks), [](const double* birth) { return *birth < 0 ? 5 : 4; });
}

/// The particles of one kind, which start at `firstRow` of the whole file and of its arrays.
Source tipsySource(const std::string& path, const TipsyLayout& layout, std::size_t k, std::uint64_t firstRow,
                   const std::shared_ptr<FileWindows>& windows, const std::shared_ptr<TipsyArrays>& arrays) {
    const TipsyKind& kind = kTipsyKinds.at(k);
    const auto field = [=](std::uint64_t offset, int width, Scalar scalar) {
        const BinaryLayout records{layout.start(k), layout.extraOffset(kind.extras),
                                   adjacentColumns(offset, width, scalar), scalar, layout.swapped};
        return openBinaryField(path, fmt::format("{} particles", kind.name), records, windows);
    };
    Source source;
    source.name = path;
    source.rows = layout.counts.at(k);
    source.type = kind.type;
    source.masses = field(0, 1, Scalar::float32);
    source.positions = field(4, 3, layout.position);
    source.velocities = field(layout.velocityOffset(), 3, layout.velocity);
    source.ids = arrays->open("iord", firstRow);
    source.firstId = firstRow;
    source.openDataset = [=](const std::string& name) {
        for (std::uint64_t extra = 0; extra < kind.extras; ++extra) {
            if (kind.extraNames.at(extra) == name)
                return Dataset{field(layout.extraOffset(extra), 1, Scalar::float32), {1}};
        }
        std::unique_ptr<Field> array = arrays->open(name, firstRow);
        return array ? Dataset{std::move(array), {1}} : Dataset{};
    };
    return source;
}

}  // namespace

bool isTipsy(std::string_view head) { return tipsyIsSwapped(head).has_value(); }

Contents readTipsy(const std::filesystem::path& path) {
    const InputFile file(path);
    const auto parameters = findTipsyParameters(path);
    Contents contents;
    Stated& stated = contents.stated;
    const TipsyLayout layout = readTipsyLayout(file, parameters, stated.time.emplace());
    stated.family = Family::tipsy;
    stated.format = layout.swapped != kBigEndian ? "Tipsy, standard" : "Tipsy, native";

    const auto arrays = std::make_shared<TipsyArrays>(file.path(), layout.total(), layout.swapped);
    const auto windows = std::make_shared<FileWindows>();
    std::uint64_t firstRow = 0;
    for (std::size_t k = 0; k < kTipsyKinds.size(); firstRow += layout.counts.at(k++)) {
        if (layout.counts.at(k) == 0) continue;
        const Source& source =
            contents.sources.emplace_back(tipsySource(file.path(), layout, k, firstRow, windows, arrays));
        const double softening = smallestSoftening(*source.openDataset("eps").field, source.rows);
        stated.softenings.at(source.type).comoving = softening;
        if (layout.counts[1] == 0) stated.softenings[1].comoving = softening;
    }
    stated.softenings[5] = stated.softenings[4];
    if (parameters) {
        describeTipsyRun(*parameters, stated);
    } else {
        guessTipsyBox(contents);
    }
    if (layout.counts[2] > 0) setBlackHolesApart(parameters, contents.sources.back(), stated);
    return contents;
}

}  // namespace isohalo::io
