// No test can hold 2^32 particles, so these start from the records of groups that large.
#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>

#include "pipeline/tables.hpp"

namespace isohalo::test {
namespace {

constexpr std::int64_t kLength = 3'000'000'000;

TEST(Offsets, PassTwoToThe32InTheTablesAndTheFile) {
    GroupRecord group;
    group.get<column::Len>() = group.get<column::LenType>()[1] = kLength;
    group.get<column::SubhaloCount>() = 2;
    SubhaloRecord subhalo;
    subhalo.get<column::Len>() = subhalo.get<column::LenType>()[1] = kLength / 3;
    std::vector groups(3, group);
    std::vector subhalos(6, subhalo);
    assignRows(groups, subhalos);
    Catalogue written;
    writeHalos(written, groups, subhalos, 6, {}, true);

    const std::filesystem::path path = testing::TempDir() + "isohalo_offsets_" + std::to_string(getpid()) + ".hdf5";
    saveCatalogue(written, path, true);
    const Catalogue loaded = loadCatalogue(path);
    std::filesystem::remove(path);
    EXPECT_EQ(loaded.values<std::int64_t>("Group/GroupLen")[2], kLength);
    EXPECT_EQ(loaded.values<std::int64_t>("Group/GroupOffsetType")[2 * 6 + 1], 2 * kLength);
    EXPECT_EQ(loaded.values<std::int64_t>("Subhalo/SubhaloOffsetType")[5 * 6 + 1], 2 * kLength + kLength / 3);
}

}  // namespace
}  // namespace isohalo::test
