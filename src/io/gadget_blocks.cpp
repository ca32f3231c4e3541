#include "io/gadget_blocks.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "io/binary_field.hpp"

namespace isohalo::io {
namespace {

/// A bit for each type.
using TypeSet = unsigned;
constexpr TypeSet kInGas = 1, kInStars = 1 << 4, kInBlackHoles = 1 << 5, kInAll = (1 << kMaxTypes) - 1;

struct KnownBlock {
    std::string_view label, name;
    TypeSet types;
    bool isWide = false;  ///< it may have several columns
};

/// Magneticum's AGE also covers its black holes.
constexpr std::array<KnownBlock, 18> kKnownBlocks{{
    {"U", "InternalEnergy", kInGas},
    {"RHO", "Density", kInGas},
    {"NE", "ElectronAbundance", kInGas},
    {"NH", "NeutralHydrogenAbundance", kInGas},
    {"HSML", "SmoothingLength", kInGas},
    {"SFR", "StarFormationRate", kInGas},
    {"TEMP", "Temperature", kInGas},
    {"AGE", "StellarFormationTime", kInStars},
    {"AGE", "StellarFormationTime", kInStars | kInBlackHoles},
    {"Z", "Metallicity", kInGas | kInStars, true},
    {"Zs", "Zs", kInGas | kInStars, true},
    {"iM", "InitialMass", kInStars},
    {"BHMA", "BH_Mass", kInBlackHoles},
    {"BHMD", "BH_Mdot", kInBlackHoles},
    {"GAGE", "GFM_StellarFormationTime", kInStars},
    {"GIMA", "GFM_InitialMass", kInStars},
    {"GZ", "GFM_Metallicity", kInGas | kInStars},
    {"GSPH", "GFM_StellarPhotometrics", kInStars, true},
}};

std::uint64_t rowsOf(const PartHeader& header, TypeSet types) {
    std::uint64_t rows = 0;
    for (int type = 0; type < kMaxTypes; ++type) rows += (types >> type & 1) * header.counts[type];
    return rows;
}

struct BlockShape {
    TypeSet types = 0;  ///< none where the size fits no shape
    std::uint64_t columns = 0;
};

BlockShape shapeOf(const FurtherBlocks& file, std::string_view label, std::uint64_t bytes) {
    constexpr std::uint64_t kWidestBlock = 256;
    const auto columnsFor = [&](TypeSet types) {
        const std::uint64_t columnBytes = rowsOf(file.header, types) * file.realBytes;
        return columnBytes > 0 && bytes % columnBytes == 0 ? bytes / columnBytes : 0;
    };
    bool isKnown = false;
    for (const KnownBlock& known : kKnownBlocks) {
        if (known.label != label) continue;
        isKnown = true;
        const std::uint64_t columns = columnsFor(known.types);
        if (columns > 0 && columns <= (known.isWide ? kWidestBlock : 1)) return {known.types, columns};
    }
    if (isKnown) return {};
    for (const std::uint64_t columns : {1, 3}) {
        for (const TypeSet types : {kInAll, kInGas, kInGas | kInStars, kInStars, kInBlackHoles}) {
            if (columnsFor(types) == columns) return {types, columns};
        }
    }
    return {};
}

}  // namespace

std::string FurtherBlocks::labelByOrder(GadgetFlags flags) {
    const bool gas = header.counts[0] > 0, stars = header.counts[4] > 0;
    std::vector<const char*> order;
    const auto expect = [&](bool isWritten, std::initializer_list<const char*> labels) {
        if (isWritten) order.insert(order.end(), labels);
    };
    expect(gas, {"U", "RHO"});
    const std::size_t certain = order.size();
    expect(gas && flags.cooling, {"NE", "NH"});
    expect(gas, {"HSML"});
    expect(gas && flags.starFormation, {"SFR"});
    expect(stars && flags.stellarAge, {"AGE"});
    expect((gas || stars) && flags.metals, {"Z"});
    expect(header.counts[5] > 0 && flags.starFormation, {"BHMA", "BHMD"});

    std::size_t count = 0;
    while (count < std::min(order.size(), records.size()) &&
           shapeOf(*this, order[count], records[count].bytes).types != 0)
        ++count;
    // Other builds put further blocks among those of the gas, or leave some out. Then only the first two are sure.
    const bool gasGoesOn = gas && count < records.size() && records[count].bytes == header.counts[0] * realBytes &&
                           header.counts[0] != rowsOf(header, kInAll);
    const bool gasEndsEarly =
        count < order.size() && shapeOf(*this, order[count], header.counts[0] * realBytes).types == kInGas;
    if (gasGoesOn || gasEndsEarly) count = std::min(count, certain);

    std::string labels;
    for (std::size_t i = 0; i < count; ++i) {
        records[i].label = order[i];
        labels += (i == 0 ? "" : ", ") + records[i].label;
    }
    return labels;
}

Dataset FurtherBlocks::open(int type, const std::string& name, const std::shared_ptr<FileWindows>& windows) const {
    const auto known = std::ranges::find(kKnownBlocks, name, &KnownBlock::name);
    const std::string_view label = known != kKnownBlocks.end() ? known->label : name;
    const auto record = std::ranges::find(records, label, &Record::label);
    if (label.empty() || record == records.end()) return {};
    const auto [types, columns] = shapeOf(*this, label, record->bytes);
    if ((types >> type & 1) == 0) return {};
    const Scalar scalar = realBytes == 4 ? Scalar::float32 : Scalar::float64;
    const std::uint64_t rowBytes = columns * realBytes;
    const BinaryLayout layout{record->start + rowsOf(header, types & ((1U << type) - 1)) * rowBytes, rowBytes,
                              adjacentColumns(0, static_cast<int>(columns), scalar), scalar, swapped};
    return {openBinaryField(header.path, fmt::format("block {}, type {}", label, type), layout, windows),
            {static_cast<int>(columns)}};
}

}  // namespace isohalo::io
