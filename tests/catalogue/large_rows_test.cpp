// No test can hold 2^32 rows, so these touch a few rows of tables that long. Each holds for any number of ranks.
#include <gtest/gtest.h>
#include <unistd.h>

#include <random>

#include "catalogue/writer.hpp"
#include "domain/host_rows.hpp"
#include "domain/rows.hpp"
#include "isohalo/finder.hpp"
#include "pipeline/group_order.hpp"

namespace isohalo::cpu {
namespace {

namespace fs = std::filesystem;

constexpr u64 kTotal = (u64{3} << 32) + 5;
constexpr u64 kAbsent = ~u64{0};

/// One of many ranks, whose peers only answer with `told`.
class LoneRank : public Ranks {
public:
    LoneRank(int rank, int size, std::string told = "") : rank_(rank), size_(size), told_(std::move(told)) {}
    [[nodiscard]] int rank() const override { return rank_; }
    [[nodiscard]] int size() const override { return size_; }
    [[nodiscard]] int localRank() const override { return 0; }
    [[nodiscard]] int localSize() const override { return 1; }
    std::vector<std::vector<std::byte>> allGather(std::span<const std::byte>) override {
        const auto bytes = std::as_bytes(std::span(told_));
        return {{bytes.begin(), bytes.end()}};
    }
    void exchange(std::span<const Message>, std::span<const Message>) override {}
    bool fail(int) override { return true; }

private:
    int rank_, size_;
    std::string told_;
};

class LargeRows : public testing::Test {
protected:
    void SetUp() override {
        if (self == 0) fs::create_directory(folder);
        ranks->allGather({});
    }
    void TearDown() override {
        ranks->allGather({});
        if (self == 0) fs::remove_all(folder);
    }

    /// Expects that the rows within `span` of the start of this rank's last box hold their own numbers, and no others.
    void expectRowsAroundLastBox(const RowLayout& layout, u64 span, const std::function<Buffer<u64>(Index)>& valuesOf) {
        const u64 edge = layout.rowsOf(self, layout.boxesPerRank - 1).first;
        EXPECT_GT(edge, u64{1} << 31);
        for (const Index box : {layout.boxesPerRank - 2, layout.boxesPerRank - 1}) {
            const RowRange rows = layout.rowsOf(self, box);
            const RowRange added = rows.within({edge - span, edge + span});
            const Buffer<u64> values = valuesOf(box);
            ASSERT_EQ(values.size(), rows.size());
            EXPECT_EQ(std::count(values.data(), values.data() + values.size(), kAbsent), rows.size() - span);
            for (u64 row = added.first; row < added.end; ++row) EXPECT_EQ(values.data()[row - rows.first], row);
        }
    }

    /// The 20 rows that this rank has for the next.
    [[nodiscard]] Buffer<u64> rowsForNext(const RowLayout& layout) const {
        const u64 edge = layout.rowsOf((self + 1) % ranks->size(), layout.boxesPerRank - 1).first;
        return tabulate<u64>(20, [edge](Index i) { return edge - 10 + i; });
    }

    std::unique_ptr<Ranks> ranks = joinRanks();
    Collectives collectives{*ranks};
    int self = ranks->rank();
    fs::path folder = testing::TempDir() + "isohalo_rows_" + std::to_string(gatherOne(*ranks, getpid())[0]);
};

TEST_F(LargeRows, PassThroughTheHostsExchangeAsRunsAndOneByOne) {
    for (const bool asRun : {true, false}) {
        HostRoom room{collectives, 96 << 20};
        HostRows table(room, kTotal, sizeof(u64), 2);
        const Buffer<u64> rows = rowsForNext(table.layout());
        table.add(asRun ? rows.slice(0, 1) : rows, asRun ? upload(std::vector<Index>{20}) : Buffer<Index>(),
                  rows.as<u8>());
        table.deliver();
        expectRowsAroundLastBox(table.layout(), 10, [&](Index box) { return table.valuesOf(box).as<u64>(); });
    }
}

TEST_F(LargeRows, PassThroughTheBackEndsExchange) {
    Domain domain(*ranks, {.pages = 8192}, {});
    Catalogue sink;
    Rows column(domain, kTotal, sink);
    column.add(rowsForNext(column.layout()), rowsForNext(column.layout()));
    column.deliver();
    expectRowsAroundLastBox(column.layout(), 10, [&](Index box) { return column.valuesOf(box, kAbsent); });
}

TEST_F(LargeRows, ReachTheWriterOfTheirFileInBoundedPieces) {
    constexpr u64 kRows = 1'000'000'000'000;
    const FileCut cut{3726, 4096};
    const RowLayout layout(kRows, cut, 1 << 27);
    const u64 file = 3725;
    LoneRank writer(cut.writerOf(file), 4096);
    ASSERT_EQ(writer.rank(), 4094) << "so the last rank helps it";
    u64 next = kRows - kRows / 3726;
    const auto take = [&](RowRange rows, std::span<const std::byte>) {
        EXPECT_EQ(rows.first, std::exchange(next, rows.end));
        EXPECT_LE(rows.size(), 1 << 16);
    };
    Collectives lone{writer};
    passToWriters(
        lone, layout, 8, [](Index, RowRange) { return std::span<const std::byte>(); }, take);
    EXPECT_EQ(next, kRows);
}

TEST_F(LargeRows, GroupsOfAllRanksGetTheOffsetsOfOneSortedList) {
    // Few lengths and IDs, so that the mass must break ties. The first ranks have the largest groups.
    std::mt19937_64 random(1);
    std::vector<GroupRecord> all(6000);
    for (Index g = 0; g < all.size(); ++g) {
        all[g].get<column::Len>() = all[g].get<column::LenType>()[1] = 1'500'000'000 - g / 100;
        all[g].get<column::SubhaloCount>() = static_cast<i64>(random() % 4'000'000);
        all[g].nodeCount = random() % 8'000'000;
        all[g].lowestId = random() % 20 << 40;
        all[g].get<column::Mass>() = static_cast<double>(random() >> 12);
    }
    std::vector<GroupRecord> sorted = all;
    std::ranges::sort(sorted, {}, [](const GroupRecord& group) {
        return std::tuple(-group.get<column::Len>(), group.lowestId, group.get<column::Mass>());
    });
    std::map<double, std::array<u64, 4>> expected;
    std::array<u64, 4> end{};
    for (const GroupRecord& group : sorted) {
        expected[group.get<column::Mass>()] = end;
        end = {end[0] + 1, end[1] + group.get<column::Len>(), end[2] + group.get<column::SubhaloCount>(),
               end[3] + group.nodeCount};
    }
    ASSERT_GT(end[2], u64{1} << 32);

    HostRoom room{collectives, 1 << 19};
    ASSERT_LT(room.rowsAtOnce(all.size(), 150), all.size() / 3) << "so the keys are sorted by pages";
    const Store store(Tier::backend, {});
    std::vector<StoredBatch> batches;
    RowRange{0, all.size()}.share(self, ranks->size()).forEachPiece(700 + 900 * self, [&](RowRange rows) {
        batches.push_back({store, store.keep(upload(std::span<const GroupRecord>(&all[rows.first], rows.size())))});
    });
    const CatalogueSize size = orderGroups(room, batches);
    EXPECT_EQ(size.largestGroup, 1'500'000'000);
    EXPECT_EQ((std::array{size.end.row, size.end.firstId, size.end.firstSubhalo, size.end.firstNode}), end);
    for (const StoredBatch& batch : batches) {
        const PlacedGroups placed(batch);
        for (Index g = 0; g < placed.records.size(); ++g) {
            const GroupOffsets offsets = placed.offsets.data()[g];
            GroupRecord group = placed.records.data()[g];
            const std::array<u64, 4> wanted = expected.at(group.get<column::Mass>());
            ASSERT_EQ((std::array{offsets.row, offsets.firstId, offsets.firstSubhalo, offsets.firstNode}), wanted);
            assignRows(group, offsets);
            ASSERT_EQ(group.get<column::GroupOffsets>()[1], wanted[1]);
            ASSERT_EQ(group.get<column::FirstSubhalo>(), wanted[2]);
        }
    }
}

TEST_F(LargeRows, LandInTheirPlacesInOneFile) {
    if (self > 0) return;
    Hdf5Output output({folder / "sparse.hdf5"}, false);
    const std::array<u8, 2> written{7, 9};
    const RowRange rows{u64{1} << 32, (u64{1} << 32) + 2};
    output.writeRows(rows, rows.end, H5T_NATIVE_UINT8, std::as_bytes(std::span(written)),
                     [&](u64, hid_t root) { return hdf5::createDataset(root, "rows", H5T_NATIVE_UINT8, rows.end); });
    output.finish();
    std::array<u8, 3> read{};
    hdf5::readRows(hdf5::open(output.openFinished(0), "rows"), rows.first - 1, 3, H5T_NATIVE_UINT8, read.data());
    EXPECT_EQ(read, (std::array<u8, 3>{0, 7, 9}));
}

TEST_F(LargeRows, TheLastOfManyFilesHasItsOwnRowsAndTheTotal) {
    if (self > 0) return;
    constexpr int kFiles = 1 << 17;
    LoneRank last(kFiles - 1, kFiles, folder);
    Hdf5Catalogue catalogue({folder / "tab.0.hdf5", kFiles}, false, &last);
    std::vector<u64> ids(kTotal / kFiles);
    std::iota(ids.begin(), ids.end(), kTotal - ids.size());
    catalogue.append({"IDs/ID", 1, "1", "rows", ids}, kTotal);
    EXPECT_THROW(catalogue.append({"IDs/ID", 1, "1", "rows", std::vector<u64>{0}}, kTotal), Error);
    catalogue.finish();

    const hdf5::Handle file = hdf5::openFile(folder / "tab.131071.hdf5");
    EXPECT_EQ(hdf5::readIntegers(hdf5::open(file, "Header"), "Nids_Total").at(0), kTotal);
    EXPECT_EQ(hdf5::readIntegers(hdf5::open(file, "Header"), "Nids_ThisFile").at(0), ids.size());
    std::vector<u64> read(ids.size());
    hdf5::readRows(hdf5::open(file, "IDs/ID"), 0, read.size(), H5T_NATIVE_UINT64, read.data());
    EXPECT_TRUE(read == ids);
}

using CatalogueFiles = LargeRows;

TEST_F(CatalogueFiles, AppearOnCommitWithTheColumnsOfOneSink) {
    const auto snapshot = openSnapshot("examples/data/snap_z0.hdf5");
    RunOptions run{.device = Device::cpu, .threads = 1, .scratch = {}};
    const Catalogue whole = fof(*snapshot, {}, run);
    run.ranks = ranks.get();
    const auto files = createCatalogueFiles(folder, 42, 4, ranks.get());
    fof(*snapshot, *files, {}, run);
    EXPECT_FALSE(fs::exists(folder / "groups_042"));
    files->commit();
    EXPECT_TRUE(loadCatalogue(folder / "groups_042/fof_subhalo_tab_042.3.hdf5").columns() == whole.columns());
    EXPECT_THROW(createCatalogueFiles(folder, 43, 0), InputError);
}

}  // namespace
}  // namespace isohalo::cpu
