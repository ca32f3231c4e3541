#include "catalogue/column_writer.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <numeric>

namespace isohalo {
namespace {

TEST(ColumnWriter, GivesMemoryAndFilesTheSameRowsInAnyNumberOfPieces) {
    const std::filesystem::path path = testing::TempDir() + "isohalo_columns_" + std::to_string(getpid()) + ".hdf5";
    for (const std::size_t rows : {std::size_t{0}, std::size_t{1}, kRowsPerPiece, 2 * kRowsPerPiece + 3}) {
        std::vector<i64> values(2 * rows);
        std::iota(values.begin(), values.end(), 0);
        const Column expected{"Table/Pairs", 2, "1", "Counts up", values};

        Catalogue inMemory;  // it overrides append() alone, so it gets copies
        const auto file = createCatalogueFile(path, true);
        for (CatalogueSink* sink : std::initializer_list<CatalogueSink*>{&inMemory, file.get()}) {
            ColumnWriter(*sink, "Table", rows).write("Pairs", 2, "1", "Counts up", [](std::size_t row, int k) {
                return static_cast<i64>(2 * row + k);
            });
        }
        file->commit();
        EXPECT_TRUE(inMemory.column("Table/Pairs") == expected) << rows;
        EXPECT_TRUE(loadCatalogue(path).column("Table/Pairs") == expected) << rows;
    }
    std::filesystem::remove(path);
}

}  // namespace
}  // namespace isohalo
