#include "stream/top_groups.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "io/archive.hpp"
#include "pipeline/tables.hpp"
#include "stream/hand_over.hpp"

namespace isohalo {
namespace {

constexpr const char* kIdColumn = "IDs/ID";

Column rowsOf(const Column& column, const std::vector<std::size_t>& rows) {
    Column chosen{column.name, column.width, column.unit, column.description, {}};
    std::visit(
        [&]<class T>(const std::vector<T>& all) {
            auto& some = chosen.values.emplace<std::vector<T>>();
            for (const std::size_t row : rows)
                std::copy_n(&all[row * column.width], column.width, std::back_inserter(some));
        },
        column.values);
    return chosen;
}

/// Offsets count the groups before a row, so they change with the choice of rows.
Column offsetsFrom(Column offsets, const std::vector<i64>& lengths) {
    auto& values = std::get<std::vector<i64>>(offsets.values);
    for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = i < offsets.width ? 0 : values[i - offsets.width] + lengths[i - offsets.width];
    }
    return offsets;
}

}  // namespace

TopGroups::TopGroups(std::size_t top, const Physics& physics, const std::filesystem::path& scratch)
    : top_(top), file_(scratch) {
    writeGroups(table_, {}, physics.typeCount, false);
}

/// Offered groups on their way to the first rank. An entry's row and offset count within the parcel.
struct TopGroups::Parcel {
    std::vector<Entry> entries;
    std::vector<Column> columns;
    std::vector<u64> words;

    void carry(io::Archive& archive) {
        archive(entries, words);
        for (Column& column : columns) std::visit([&](auto& values) { archive(values); }, column.values);
    }
};

TopGroups::Parcel TopGroups::parcelOf(const Catalogue& batch, const std::vector<Offer>& offers) const {
    Parcel parcel;
    std::vector<std::size_t> rows;
    for (const Offer& offer : offers) rows.push_back(offer.row);
    for (const auto& [name, column] : table_.columns())
        parcel.columns.push_back(rowsOf(offers.empty() ? column : batch.column(name), rows));
    if (offers.empty()) return parcel;

    const std::vector<i64>& lengths = batch.values<i64>("Group/GroupLen");
    std::vector<i64> starts(lengths.size());
    std::exclusive_scan(lengths.begin(), lengths.end(), starts.begin(), i64{0});
    for (const Offer& offer : offers) {
        const auto ids = std::span(batch.values<u64>(kIdColumn)).subspan(starts[offer.row], lengths[offer.row]);
        const double* centre = &batch.values<double>("Group/GroupCM")[3 * offer.row];
        const double mass = batch.values<double>("Group/GroupMass")[offer.row];
        parcel.entries.push_back({lengths[offer.row],
                                  *std::min_element(ids.begin(), ids.end()),
                                  {centre[0], centre[1], centre[2], mass},
                                  offer.identity,
                                  parcel.entries.size(),
                                  parcel.words.size() * sizeof(u64)});
        parcel.words.insert(parcel.words.end(), ids.begin(), ids.end());
        parcel.words.insert(parcel.words.end(), offer.inputIndices.begin(), offer.inputIndices.end());
    }
    return parcel;
}

void TopGroups::add(Ranks& ranks, const Catalogue& batch, const std::vector<Offer>& offers) {
    const bool isFirst = ranks.rank() == 0;
    io::Archive packed;
    {
        Parcel own = parcelOf(batch, offers);
        isFirst ? take(std::move(own)) : packed(own);
    }
    for (int peer = 1; peer < ranks.size(); ++peer) {
        std::vector<std::byte> bytes;
        handOver(ranks, ranks.rank() == peer ? 0 : kNoRank, packed.bytes(), isFirst ? peer : kNoRank, bytes);
        if (!isFirst) continue;
        Parcel theirs = parcelOf({}, {});
        io::Archive(std::move(bytes))(theirs);
        take(std::move(theirs));
    }
}

void TopGroups::take(Parcel parcel) {
    if (parcel.entries.empty()) return;
    const u64 extent = file_.add(parcel.words.data(), parcel.words.size() * sizeof(u64), 0);
    for (Entry entry : parcel.entries) {
        entry.row = entries_.size();
        entry.offset += extent;
        entries_.push_back(entry);
    }
    for (Column& column : parcel.columns) table_.append(std::move(column), 0);
    std::ranges::sort(entries_, {}, [](const Entry& entry) {
        return std::tuple(-entry.length, entry.lowestId, entry.centreAndMass, entry.identity);
    });
    entries_.resize(std::min(entries_.size(), top_));
    keepRowsOfEntries();
}

void TopGroups::keepRowsOfEntries() {
    std::vector<std::size_t> rows;
    for (Entry& entry : entries_) rows.push_back(std::exchange(entry.row, rows.size()));
    Catalogue kept;
    for (const auto& [name, column] : table_.columns()) kept.append(rowsOf(column, rows), rows.size());
    table_ = std::move(kept);
}

void TopGroups::write(CatalogueSink& sink, Summary& summary) {
    for (const auto& [name, column] : table_.columns()) {
        const bool isOffsets = name == "Group/GroupOffsetType";
        sink.append(isOffsets ? offsetsFrom(column, table_.values<i64>("Group/GroupLenType")) : column,
                    entries_.size());
    }
    summary.groups = entries_.size();
    summary.largestGroup = entries_.empty() ? 0 : entries_.front().length;
    for (const Entry& entry : entries_) summary.groupedParticles += entry.length;

    constexpr std::size_t kIdsPerPiece = std::size_t{1} << 18;
    std::vector<u64> piece;
    const auto flush = [&] {
        sink.append({kIdColumn, 1, "1", "IDs of the members, group by group", std::exchange(piece, {})},
                    summary.groupedParticles);
    };
    for (const Entry& entry : entries_) {
        if (piece.size() >= kIdsPerPiece) flush();
        const std::vector<u64> ids = load(entry.offset, entry.length);
        piece.insert(piece.end(), ids.begin(), ids.end());
    }
    flush();
}

std::vector<i64> TopGroups::rowsOfParticles(u64 first, std::size_t count) {
    std::vector<i64> rows(count, -1);
    for (const Entry& entry : entries_) {
        for (const u64 index : load(entry.offset + entry.length * sizeof(u64), entry.length)) {
            if (index - first < count) rows[index - first] = static_cast<i64>(entry.row);
        }
    }
    return rows;
}

std::vector<u64> TopGroups::load(u64 offset, std::size_t count) const {
    std::vector<u64> words(count);
    file_.read(words.data(), offset, count * sizeof(u64));
    return words;
}

}  // namespace isohalo
