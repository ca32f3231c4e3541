// Copies that outgrow the pinned slots, which those of small catalogues do not.
#include <numeric>

#include "backend/backend.hpp"
#include "needs_gpu.hpp"

namespace isohalo::gpu {
namespace {

using CopiesOnGpu = test::NeedsGpu<>;

TEST_F(CopiesOnGpu, ComeBackWholeAtAnyLength) {
    activate(kCurrentDevice, 2);
    constexpr std::size_t kMebi = 1 << 20;
    // One download slot exactly, a little over two, and more than all upload slots.
    for (const std::size_t count : {std::size_t{1}, kMebi, 2 * kMebi + 1, 9 * kMebi + 7}) {
        std::vector<u32> values(count);
        std::iota(values.begin(), values.end(), static_cast<u32>(count));
        EXPECT_TRUE(download(upload(values)) == values) << count;
    }
}

}  // namespace
}  // namespace isohalo::gpu
