#include "insitu/share.hpp"

#include <fmt/core.h>

#include "catalogue/file_cut.hpp"
#include "insitu/together.hpp"
#include "io/holdings.hpp"
#include "pipeline/own_order.hpp"
#include "ranks/gather_texts.hpp"

namespace isohalo::insitu {
namespace {

constexpr const char* kParticleTable = "Particles";

/// Collective. Each rank has the run of a column that follows the rank before's, and gets the run that it `wants`.
template <class T>
std::vector<T> recut(Ranks& ranks, const std::vector<T>& own, const std::function<RowRange(int, u64)>& wants) {
    std::vector<u64> starts{0};
    for (const u64 size : gatherOne<u64>(ranks, own.size())) starts.push_back(starts.back() + size);
    const RowRange held{starts[ranks.rank()], starts[ranks.rank() + 1]}, wanted = wants(ranks.rank(), starts.back());
    std::vector<T> arrived(wanted.size());
    std::vector<Ranks::Message> sends, receives;
    for (int peer = 0; peer < ranks.size(); ++peer) {
        if (const RowRange rows = held.within(wants(peer, starts.back())); !rows.empty())
            sends.push_back(message(peer, &own[rows.first - held.first], rows.size()));
        if (const RowRange rows = wanted.within({starts[peer], starts[peer + 1]}); !rows.empty())
            receives.push_back(message(peer, &arrived[rows.first - wanted.first], rows.size()));
    }
    ranks.exchange(sends, receives);
    return arrived;
}

/// Calls change(a column's values) for its new ones.
template <class Change>
Column withValues(const Column& column, Change change) {
    return {column.name, column.width, column.unit, column.description,
            std::visit([&](const auto& values) { return Values(change(values)); }, column.values)};
}

}  // namespace

void ShareSink::setAttribute(const std::string& group, const std::string& name, Attribute value) {
    share_.catalogue.setAttribute(group, name, std::move(value));
}

void ShareSink::append(Column piece, std::uint64_t totalRows) {
    const std::string table = piece.name.substr(0, piece.name.find('/'));
    const RowRange own = cutOf(*this, ranks_).rowsWrittenBy(totalRows, ranks_.rank());
    share_.rows[table] = {own.first, totalRows};
    (table == kParticleTable ? particles_ : share_.catalogue).append(std::move(piece), own.size());
}

Share ShareSink::finish(Snapshot& snapshot) {
    const std::vector<u64> starts = io::holdingsOf(snapshot)->rankStarts();
    const u64 first = starts[ranks_.rank()];
    const auto toOwnOrder = [&]<class T>(const std::vector<T>& values) {
        const std::vector<T> byType = recut(ranks_, values, [&](int rank, u64 /*total*/) {
            return RowRange{starts[rank], starts[rank + 1]};
        });
        std::vector<T> own(byType.size());
        if (sizeof(T) != sizeof(u64)) throw Error("a column of /Particles does not have 64 bits");
        cpu::placeInOwnOrder(snapshot, first, {reinterpret_cast<const u64*>(byType.data()), byType.size()},
                             reinterpret_cast<u64*>(own.data()));
        return own;
    };
    for (const auto& entry : particles_.columns()) {
        share_.catalogue.append(withValues(entry.second, toOwnOrder), 0);
        share_.rows[kParticleTable].first = first;
    }
    return std::move(share_);
}

Catalogue gather(const Catalogue& share, std::optional<int> communicator, std::optional<int> root) {
    Catalogue whole;
    runTogether(communicator, [&](Ranks& ranks) {
        if (root && (*root < 0 || *root >= ranks.size()))
            throw InputError(fmt::format("the root is {}, but there are {} ranks", *root, ranks.size()));
        std::string outline = fmt::format("{}", root.value_or(-1));
        for (const auto& entry : share.columns()) outline += " " + entry.first;
        if (outline != textOfFirstRank(ranks, outline))
            throw InputError("the ranks differ in their root, or do not hold the shares of one catalogue");
        const auto gets = [&](int rank) { return rank == root.value_or(rank); };
        const auto wants = [&](int rank, u64 total) { return RowRange{0, gets(rank) ? total : 0}; };
        for (const auto& entry : share.columns()) {
            Column column = withValues(entry.second, [&](const auto& values) { return recut(ranks, values, wants); });
            if (gets(ranks.rank())) whole.append(std::move(column), 0);
        }
        for (const auto& [group, attributes] : share.attributes()) {
            for (const auto& [name, value] : attributes) {
                if (gets(ranks.rank())) whole.setAttribute(group, name, value);
            }
        }
    });
    return whole;
}

}  // namespace isohalo::insitu
