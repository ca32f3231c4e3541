#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "io/binary_field.hpp"
#include "io/bytes.hpp"
#include "io/failure.hpp"
#include "io/gadget_blocks.hpp"
#include "io/parts.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"

namespace isohalo::io {
namespace {

constexpr std::uint32_t kGadget2HeaderBytes = 256;
constexpr std::uint64_t kLabelRecordBytes = 16;

/// GADGET-4's header has 24 bytes for each type of its build, and 48 more.
std::size_t typesInHeader(std::uint32_t bytes) {
    if (bytes == kGadget2HeaderBytes) return 6;
    return bytes >= 96 && bytes <= 432 && bytes % 24 == 0 ? (bytes - 48) / 24 : 0;
}

struct Framing {
    bool labelled = false;  ///< format 2
    bool swapped = false;
};

std::optional<Framing> framingOf(std::string_view head) {
    if (head.size() < 8) return std::nullopt;
    for (const bool swapped : {false, true}) {
        const auto marker = load<std::uint32_t>(head, 0, swapped);
        if (marker == 8 && head.substr(4, 4) == "HEAD") return Framing{true, swapped};
        if (typesInHeader(marker) > 0) return Framing{false, swapped};
    }
    return std::nullopt;
}

/// Walks a file's records. Each is a byte count, the payload and the count again, after a label in format 2.
class Records {
public:
    explicit Records(const std::filesystem::path& path) : file_(path) {
        const auto framing = framingOf(file_.readUpTo(0, 8));
        if (!framing) reject(file_.path(), "it does not start as a GADGET file does");
        framing_ = *framing;
    }

    [[nodiscard]] const InputFile& file() const { return file_; }
    [[nodiscard]] Framing framing() const { return framing_; }
    [[nodiscard]] bool atEnd() const { return next_ == file_.size(); }
    /// Of the record that open() reached.
    [[nodiscard]] std::uint32_t marker() const { return marker_; }
    [[nodiscard]] std::uint64_t payload() const { return next_; }

    /// Moves to the next payload. Returns its label, which is `expected` in format 1.
    std::string open(const std::string& expected) {
        name_ = expected;
        if (framing_.labelled) {
            if (markerAt(next_) != 8 || markerAt(next_ + 12) != 8) {
                reject(file_.path(), "byte {}: there is no block label here; the file is damaged", next_);
            }
            name_ = excerpt(trim(file_.readUpTo(next_ + 4, 4)));
            next_ += kLabelRecordBytes;
        }
        marker_ = markerAt(next_);
        next_ += 4;
        return name_;
    }

    /// Moves past a second header of format 1, as GEAR's for its chemistry. No block of positions has that size.
    void skipSecondHeader() {
        if (framing_.labelled || atEnd() || markerAt(next_) != kGadget2HeaderBytes) return;
        open("HEAD");
        close(marker_);
    }

    /// Whether the payload has just the size of its marker.
    [[nodiscard]] bool endsAsMarked() const {
        return std::uint64_t{marker_} + 4 <= file_.size() - next_ && markerAt(next_ + marker_) == marker_;
    }

    /// Moves past a payload. Its size may exceed the marker by a multiple of 4 GiB, as some writers let it overflow.
    void close(std::uint64_t bytes) {
        if (bytes + 4 > file_.size() - next_) {
            reject(file_.path(), "it is truncated: block {} at byte {} needs {} bytes, but only {} follow", name_,
                   next_, bytes + 4, file_.size() - next_);
        }
        if (const std::uint32_t closing = markerAt(next_ + bytes); closing != marker_) {
            reject(file_.path(), "byte {}: block {} starts with the size {} and ends with {}; the file is damaged",
                   next_ + bytes, name_, marker_, closing);
        }
        next_ += bytes + 4;
    }

private:
    [[nodiscard]] std::uint32_t markerAt(std::uint64_t offset) const {
        std::array<std::byte, 4> bytes{};
        file_.read(offset, bytes.size(), bytes.data());
        return load<std::uint32_t>(bytes.data(), framing_.swapped);
    }

    InputFile file_;
    Framing framing_;
    std::uint64_t next_ = 0;
    std::uint32_t marker_ = 0;
    std::string name_;
};

struct GadgetHeader {
    PartHeader part;
    Stated stated;
    GadgetFlags flags;
};

void parseGadget2Header(std::string_view bytes, bool swapped, GadgetHeader& header) {
    PartHeader& part = header.part;
    for (std::size_t type = 0; type < 6; ++type) {
        part.counts[type] = load<std::uint32_t>(bytes, 4 * type, swapped);
        part.masses[type] = load<double>(bytes, 24 + 8 * type, swapped);
        part.totals[type] = load<std::uint32_t>(bytes, 96 + 4 * type, swapped);
    }
    part.time = load<double>(bytes, 72, swapped);
    part.redshift = load<double>(bytes, 80, swapped);
    part.files = load<std::uint32_t>(bytes, 124, swapped);
    // L-GADGET keeps the high word of type 1's total as the total of type 2. True particles are too many for that word.
    constexpr std::uint64_t kMostImbalance = 16;
    const double highPart = std::ldexp(static_cast<double>(part.totals[2]), 32);
    if (part.counts[2] == 0 && part.masses[2] == 0 &&
        highPart <= static_cast<double>(kMostImbalance * part.counts[1]) * static_cast<double>(part.files)) {
        part.totals[1] += std::exchange(part.totals[2], 0) << 32;
    }
    part.box = load<double>(bytes, 128, swapped);
    part.omegaMatter = load<double>(bytes, 136, swapped);
    header.stated.omegaMatter = part.omegaMatter;
    header.stated.omegaLambda = load<double>(bytes, 144, swapped);
    header.stated.hubbleParam = load<double>(bytes, 152, swapped);
    const auto flag = [&](std::size_t offset) { return load<std::uint32_t>(bytes, offset, swapped) != 0; };
    header.flags = {.cooling = flag(120), .starFormation = flag(88), .stellarAge = flag(160), .metals = flag(164)};
}

void parseGadget4Header(std::string_view bytes, bool swapped, GadgetHeader& header) {
    PartHeader& part = header.part;
    const std::size_t types = typesInHeader(bytes.size());
    for (std::size_t type = 0; type < types; ++type) {
        const auto count = load<std::int64_t>(bytes, 8 * type, swapped);
        if (count < 0 || count > (std::int64_t{1} << 48) || (count > 0 && type >= kMaxTypes)) {
            reject(part.path, "its header claims {} particles of type {}", count, type);
        }
        if (type >= kMaxTypes) continue;
        part.counts[type] = count;
        part.totals[type] = load<std::uint64_t>(bytes, 8 * (types + type), swapped);
        part.masses[type] = load<double>(bytes, 8 * (2 * types + type), swapped);
    }
    part.time = load<double>(bytes, 24 * types, swapped);
    part.redshift = load<double>(bytes, 24 * types + 8, swapped);
    part.box = load<double>(bytes, 24 * types + 16, swapped);
    part.files = load<std::uint32_t>(bytes, 24 * types + 24, swapped);
    header.stated.typeCount = static_cast<int>(std::min<std::size_t>(types, kMaxTypes));
}

GadgetHeader readGadgetHeader(Records& records) {
    GadgetHeader header;
    header.part.path = records.file().path();
    records.open("HEAD");
    const std::uint32_t size = records.marker();
    if (typesInHeader(size) == 0) reject(header.part.path, "its header has {} bytes, which no GADGET writes", size);
    const std::string bytes = records.file().readUpTo(records.payload(), size);
    records.close(size);
    records.skipSecondHeader();
    const Framing framing = records.framing();
    (size == kGadget2HeaderBytes ? parseGadget2Header : parseGadget4Header)(bytes, framing.swapped, header);

    Stated& stated = header.stated;
    stated.family = Family::gadget;
    stated.format =
        fmt::format("GADGET{} binary, format {}", size == kGadget2HeaderBytes ? "" : "-4", framing.labelled ? 2 : 1);
    stated.box.fill(header.part.box);
    stated.time = header.part.time;
    stated.redshift = header.part.redshift;
    if (header.part.files == 1) {
        if (const auto sentence = staleCountsNotice(header.part.totals, header.part.counts))
            stated.assumptions.push_back(*sentence);
        header.part.totals = header.part.counts;
    }
    return header;
}

/// A block that the finder reads, and where it was found.
struct GadgetBlock {
    const char* label;
    std::unique_ptr<Field> Source::*field;
    int width;
    std::array<std::uint64_t, kMaxTypes> counts;
    std::uint64_t start = 0;
    std::uint64_t valueBytes = 0;  ///< 0 until it is found
    bool inSteps = false;          ///< GADGET-4's positions as integers, whose range spans the box

    [[nodiscard]] std::uint64_t rows() const { return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0}); }
};

std::vector<GadgetBlock> expectedBlocks(const PartHeader& header) {
    std::vector<GadgetBlock> blocks{{"POS", &Source::positions, 3, header.counts},
                                    {"VEL", &Source::velocities, 3, header.counts},
                                    {"ID", &Source::ids, 1, header.counts},
                                    {"MASS", &Source::masses, 1, header.counts}};
    for (int type = 0; type < kMaxTypes; ++type) {
        if (header.masses[type] != 0) blocks.back().counts[type] = 0;
    }
    std::erase_if(blocks, [](const GadgetBlock& block) { return block.rows() == 0; });
    return blocks;
}

/// The header's flag for double precision is often unset, so the record's size decides.
void measureBlock(Records& records, GadgetBlock& block) {
    const std::uint64_t values = block.rows() * block.width;
    for (const std::uint64_t size : {4, 8}) {
        if (static_cast<std::uint32_t>(values * size) != records.marker()) continue;
        block.start = records.payload();
        block.valueBytes = size;
        return records.close(values * size);
    }
    reject(records.file().path(), "its header claims {} particles, but block {} at byte {} has {} bytes, not {} or {}",
           block.rows(), block.label, records.payload(), records.marker(), 4 * values, 8 * values);
}

/// Goes on to the end of the file, so that a cut in the blocks that are not read shows too.
void locateBlocks(Records& records, std::vector<GadgetBlock>& blocks, FurtherBlocks& further) {
    const auto isMissing = [](const GadgetBlock& block) { return block.valueBytes == 0; };
    const bool markersMayOverflow = records.file().size() >> 32 != 0;
    for (std::size_t index = 0; !records.atEnd(); ++index) {
        const std::string stored =
            records.open(index < blocks.size() ? blocks[index].label : std::to_string(index + 1));
        const std::string label = stored == "IPOS" ? "POS" : stored;
        const auto block = std::find_if(blocks.begin(), blocks.end(), [&](const GadgetBlock& each) {
            return label == each.label && isMissing(each);
        });
        if (block == blocks.end()) {
            if (markersMayOverflow && !records.endsAsMarked() && std::none_of(blocks.begin(), blocks.end(), isMissing))
                break;
            further.records.push_back({records.framing().labelled ? stored : "", records.payload(), records.marker()});
            records.close(records.marker());
        } else {
            block->inSteps = stored != label;
            measureBlock(records, *block);
            if (block->field == &Source::velocities) further.realBytes = block->valueBytes;
        }
    }
    // A glass has positions alone. Anything else that lacks a block was cut short.
    const auto missing = std::find_if(blocks.begin(), blocks.end(), isMissing);
    if (missing == blocks.end() || (missing == blocks.begin() + 1 && std::all_of(missing, blocks.end(), isMissing))) {
        return;
    }
    reject(records.file().path(), "it is truncated: it ends at byte {} without block {}", records.file().size(),
           missing->label);
}

Scalar scalarOfBlock(const GadgetBlock& block) {
    if (block.field == &Source::ids || block.inSteps) return block.valueBytes == 4 ? Scalar::uint32 : Scalar::uint64;
    return block.valueBytes == 4 ? Scalar::float32 : Scalar::float64;
}

void labelBlocks(FurtherBlocks& further, GadgetFlags flags, Contents& contents) {
    const std::string labels = further.labelByOrder(flags);
    if (!contents.parts.empty() || labels.find(',') == std::string::npos) return;
    contents.stated.assumptions.push_back(
        fmt::format("The blocks have no labels: by the header's flags, the further ones are taken as {}.", labels));
}

PartHeader readGadgetPart(const std::filesystem::path& path, const std::shared_ptr<FileWindows>& windows,
                          Contents& contents) {
    Records records(path);
    const GadgetHeader whole = readGadgetHeader(records);
    const PartHeader& header = whole.part;
    std::vector<GadgetBlock> blocks = expectedBlocks(header);
    const auto further = std::make_shared<FurtherBlocks>(FurtherBlocks{header, records.framing().swapped});
    locateBlocks(records, blocks, *further);
    if (!records.framing().labelled) labelBlocks(*further, whole.flags, contents);
    contents.parts.push_back(header.path);
    for (int type = 0; type < kMaxTypes; ++type) {
        if (header.counts[type] == 0) continue;
        Source& source = contents.sources.emplace_back();
        source.name = header.path;
        source.rows = header.counts[type];
        source.type = type;
        source.mass = header.masses[type];
        source.openDataset = [=](const std::string& name) { return further->open(type, name, windows); };
        for (GadgetBlock& block : blocks) {
            if (block.valueBytes == 0 || block.counts[type] == 0) continue;
            const Scalar scalar = scalarOfBlock(block);
            const BinaryLayout layout{block.start, block.width * block.valueBytes,
                                      adjacentColumns(0, block.width, scalar), scalar, records.framing().swapped};
            source.*block.field =
                openBinaryField(header.path, fmt::format("block {}, type {}", block.label, type), layout, windows);
            block.start += source.rows * layout.rowBytes;
            if (!block.inSteps) continue;
            if (!(header.box > 0)) reject(header.path, "its positions are integers, but no box gives their length");
            source.positionScale = std::ldexp(header.box, -8 * static_cast<int>(block.valueBytes));
        }
    }
    return header;
}

}  // namespace

bool isGadget(std::string_view head, bool whole) {
    const auto framing = framingOf(head);
    if (!framing || framing->labelled || !whole) return framing.has_value();
    const std::size_t size = load<std::uint32_t>(head, 0, framing->swapped);
    return head.size() >= size + 8 && head.substr(size + 4, 4) == head.substr(0, 4);
}

Contents readGadgetBinary(const std::filesystem::path& path) {
    Records records(path);
    const GadgetHeader given = readGadgetHeader(records);
    Contents contents{given.stated, {}};
    const auto windows = std::make_shared<FileWindows>();
    readAllParts(given.part,
                 [&](const std::filesystem::path& part) { return readGadgetPart(part, windows, contents); });
    return contents;
}

}  // namespace isohalo::io
