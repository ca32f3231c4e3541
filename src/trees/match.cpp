// Each subhalo is a vector over the IDs that both catalogues list, in which its k-th most bound counts 1 / sqrt(k). The
// merit of a pair is the cosine between their vectors, and two subhalos match where each is the other's best.
#include "trees/match.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "catalogue/hdf5_output.hpp"
#include "io/failure.hpp"
#include "trees/tree_table.hpp"

namespace isohalo::trees {
namespace {

constexpr std::size_t kDarkType = 1;
/// Of the smaller one's dark matter. Two subhalos without a counterpart may share a few stray particles.
constexpr double kLeastShare = 0.25;

/// Where the subhalos of one catalogue lie in its /IDs.
struct BoundRanges {
    std::vector<i64> starts;
    std::vector<i64> lengths;
    std::vector<i64> darkCounts;  ///< all members, where none is dark

    explicit BoundRanges(const CatalogueOutline& outline);
    /// -1 for a member of a group that no subhalo binds.
    [[nodiscard]] i64 subhaloAt(i64 place) const {
        const i64 row = std::ranges::upper_bound(starts, place) - starts.begin() - 1;
        return row >= 0 && place < starts[row] + lengths[row] ? row : -1;
    }
};

BoundRanges::BoundRanges(const CatalogueOutline& outline) {
    const std::string path = outline.files.front().string();
    const CheckedColumns columns(
        outline, {"Group/GroupLen", "Subhalo/SubhaloLen", "Subhalo/SubhaloLenType", "Subhalo/SubhaloGroupNr"});
    const i64 idCount = rowsOfTable(outline, "IDs");
    std::vector<i64> groupStarts{0};
    for (const i64 length : columns.rows("Group/GroupLen", idCount + 1))
        groupStarts.push_back(groupStarts.back() + length);
    if (groupStarts.back() != idCount)
        io::reject(path, "it is damaged: its groups have {} members, but it lists {}", groupStarts.back(), idCount);
    const std::vector<i64> groups = columns.rows("Subhalo/SubhaloGroupNr", rowsOfTable(outline, "Group"));
    lengths = columns.rows("Subhalo/SubhaloLen", idCount + 1);
    const std::size_t types = columns.column("Subhalo/SubhaloLenType").width;
    const std::vector<i64> byType = columns.integers("Subhalo/SubhaloLenType", types);
    for (i64 row = 0, end = 0; row < std::ssize(groups); ++row) {
        starts.push_back(std::max(end, groupStarts[groups[row]]));
        end = starts.back() + lengths[row];
        if (end > groupStarts[groups[row] + 1])
            io::reject(path, "it is damaged: its subhalo {} does not fit in its group", row);
        const i64 dark = types > kDarkType ? byType[row * types + kDarkType] : 0;
        darkCounts.push_back(dark > 0 ? dark : lengths[row]);
    }
}

struct ListedId {
    u64 id;
    i64 place;
};

/// The IDs that occur once, in rising order. A repeated one, as of gas that has split, names no particle.
std::vector<ListedId> uniqueIdsOf(const CatalogueOutline& outline) {
    std::vector<ListedId> listed;
    listed.reserve(rowsOfTable(outline, "IDs"));
    const std::vector<i64> ids = CheckedColumns(outline, {"IDs/ID"}).integers("IDs/ID");
    for (const i64 id : ids) listed.push_back({static_cast<u64>(id), std::ssize(listed)});
    std::ranges::sort(listed, {}, &ListedId::id);
    auto kept = listed.begin();
    for (auto run = listed.begin(); run != listed.end();) {
        const auto end = std::find_if(run, listed.end(), [&](const ListedId& other) { return other.id != run->id; });
        if (end - run == 1) *kept++ = *run;
        run = end;
    }
    listed.erase(kept, listed.end());
    return listed;
}

/// Both lists are in rising order, and end with the same IDs.
void keepCommonIds(std::vector<ListedId>& a, std::vector<ListedId>& b) {
    std::size_t kept = 0;
    for (std::size_t i = 0, j = 0; i < a.size() && j < b.size();) {
        if (a[i].id != b[j].id) {
            ++(a[i].id < b[j].id ? i : j);
            continue;
        }
        a[kept] = a[i++];
        b[kept++] = b[j++];
    }
    a.resize(kept);
    b.resize(kept);
}

/// For each place in /IDs, its component in its subhalo's vector, which has length 1.
std::vector<float> weightsOf(const BoundRanges& ranges, const std::vector<ListedId>& common, i64 idCount) {
    std::vector<float> weights(idCount);
    for (const ListedId& listed : common) weights[listed.place] = 1;
    for (std::size_t row = 0; row < ranges.starts.size(); ++row) {
        const std::span members = std::span(weights).subspan(ranges.starts[row], ranges.lengths[row]);
        double squaredLength = 0;
        for (double rank = 0; const float weight : members) squaredLength += weight > 0 ? 1 / ++rank : 0;
        for (double rank = 0; float& weight : members)
            weight = weight > 0 ? static_cast<float>(1 / std::sqrt(++rank * squaredLength)) : 0;
    }
    return weights;
}

struct Overlap {
    i64 other = -1;
    i64 shared = 0;
    double merit = 0;
};

/// For each subhalo of A and of B, the other catalogue's of highest merit; in a tie, the first.
struct BestOverlaps {
    std::vector<Overlap> ofA, ofB;
    i64 commonIds = 0;

    BestOverlaps(const CatalogueOutline& a, const CatalogueOutline& b);
};

BestOverlaps::BestOverlaps(const CatalogueOutline& a, const CatalogueOutline& b)
    : ofA(rowsOfTable(a, "Subhalo")), ofB(rowsOfTable(b, "Subhalo")) {
    const BoundRanges inA(a), inB(b);
    std::vector<ListedId> idsOfA = uniqueIdsOf(a), idsOfB = uniqueIdsOf(b);
    keepCommonIds(idsOfA, idsOfB);
    commonIds = std::ssize(idsOfA);
    const std::vector<float> weightsOfA = weightsOf(inA, idsOfA, rowsOfTable(a, "IDs"));
    const std::vector<float> weightsOfB = weightsOf(inB, idsOfB, rowsOfTable(b, "IDs"));
    // The sums run in the order of the IDs, so B against A gives the same bits.
    std::vector<std::map<i64, Overlap>> overlaps(ofA.size());
    for (i64 i = 0; i < commonIds; ++i) {
        const i64 rowInA = inA.subhaloAt(idsOfA[i].place), rowInB = inB.subhaloAt(idsOfB[i].place);
        if (rowInA < 0 || rowInB < 0) continue;
        Overlap& overlap = overlaps[rowInA][rowInB];
        overlap.shared += 1;
        overlap.merit += double{weightsOfA[idsOfA[i].place]} * weightsOfB[idsOfB[i].place];
    }
    for (i64 row = 0; row < std::ssize(overlaps); ++row) {
        for (const auto& [other, overlap] : overlaps[row]) {
            const i64 smaller = std::min(inA.darkCounts[row], inB.darkCounts[other]);
            if (static_cast<double>(overlap.shared) < kLeastShare * static_cast<double>(smaller)) continue;
            if (overlap.merit > ofA[row].merit) ofA[row] = {other, overlap.shared, overlap.merit};
            if (overlap.merit > ofB[other].merit) ofB[other] = {row, overlap.shared, overlap.merit};
        }
    }
}

/// Writes one direction, as "AToB", and returns the number of pairs.
i64 writeDirection(hid_t table, const std::string& name, const std::vector<Overlap>& best,
                   const std::vector<Overlap>& back) {
    std::vector<i64> rows, shared;
    std::vector<double> merits;
    for (i64 row = 0; row < std::ssize(best); ++row) {
        const Overlap pair = best[row].other >= 0 && back[best[row].other].other == row ? best[row] : Overlap();
        rows.push_back(pair.other);
        shared.push_back(pair.shared);
        merits.push_back(std::min(pair.merit, 1.0));
    }
    writeColumn(table, {"Match/" + name, 1, "1", "Its counterpart's row in the other catalogue; -1 for none", rows});
    writeColumn(table, {"Match/Shared" + name, 1, "1", "The particles that both bind", shared});
    writeColumn(table, {"Match/Merit" + name, 1, "1", "1 for the same particles in the same order of energy", merits});
    return std::ssize(rows) - std::ranges::count(rows, -1);
}

CatalogueOutline outlineForMatch(const std::filesystem::path& path) {
    CatalogueOutline outline = outlineCatalogue(path);
    const std::string file = outline.files.front().string();
    if (!outline.catalogue.has("Subhalo/SubhaloLen"))
        io::reject(file, "match needs subhalos, and it has none; make the catalogue with find or track");
    if (!outline.catalogue.has("IDs/ID"))
        io::reject(file, "match needs the members, and it has no /IDs/ID; make the catalogue with find or track");
    return outline;
}

void noticeDifferences(const Catalogue& a, const Catalogue& b, const MatchSummary& summary, Observer& observer) {
    const double timeOfA = numberOf(a, "Header", "Time"), timeOfB = numberOf(b, "Header", "Time");
    if (std::fabs(timeOfA - timeOfB) > 1e-3 * std::fabs(timeOfB))
        observer.notice(fmt::format("the catalogues are of different times, {:g} and {:g}", timeOfA, timeOfB));
    if (2 * summary.pairs < std::min(summary.subhalosOfA, summary.subhalosOfB))
        observer.notice("most subhalos have no match; do the runs have the same initial conditions and particle IDs?");
}

}  // namespace

MatchSummary matchCatalogues(const std::filesystem::path& a, const std::filesystem::path& b,
                             const std::filesystem::path& output, bool overwrite, Observer* observer) {
    const CatalogueOutline outlineOfA = outlineForMatch(a), outlineOfB = outlineForMatch(b);
    protectCatalogue(output, outlineOfA);
    protectCatalogue(output, outlineOfB);
    Hdf5Output file({output}, overwrite);

    const BestOverlaps best(outlineOfA, outlineOfB);
    MatchSummary summary{std::ssize(best.ofA), std::ssize(best.ofB), best.commonIds};
    file.write(0, [&](hid_t root) {
        const hdf5::Handle table = hdf5::createGroup(root, "Match");
        summary.pairs = writeDirection(table, "AToB", best.ofA, best.ofB);
        writeDirection(table, "BToA", best.ofB, best.ofA);
        hdf5::writeAttribute(table, "A", outlineOfA.files.front().string());
        hdf5::writeAttribute(table, "B", outlineOfB.files.front().string());
    });
    file.commit();
    if (observer != nullptr) noticeDifferences(outlineOfA.catalogue, outlineOfB.catalogue, summary, *observer);
    return summary;
}

}  // namespace isohalo::trees
