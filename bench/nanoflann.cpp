// The nanoflann peer, on one thread and with open boundaries: bench_nanoflann SNAPSHOT K
// It prints JSON: the seconds to build and search, and the sum of the distances to the K-th nearest other particle.
#include <fmt/core.h>

#include <cmath>
#include <nanoflann.hpp>

#include "core/stopwatch.hpp"
#include "isohalo/snapshot.hpp"

namespace {

/// The names are nanoflann's.
struct Cloud {
    std::vector<float> positions;

    [[nodiscard]] std::size_t kdtree_get_point_count() const { return positions.size() / 3; }
    [[nodiscard]] float kdtree_get_pt(std::size_t i, std::size_t axis) const { return positions[3 * i + axis]; }
    template <class Box>
    bool kdtree_get_bbox(Box& /*box*/) const {
        return false;
    }
};

Cloud readCloud(const char* path) {
    const auto snapshot = isohalo::openSnapshot(path);
    std::vector<double> positions(3 * snapshot->info().counts[1]);
    snapshot->read(1, 0, positions.size() / 3, {positions, {}, {}, {}});
    return {{positions.begin(), positions.end()}};
}

}  // namespace

int main(int argc, char** argv) try {
    if (argc != 3) throw std::invalid_argument("usage: SNAPSHOT K");
    const Cloud cloud = readCloud(argv[1]);
    const std::size_t withItself = std::stoul(argv[2]) + 1;
    const isohalo::Stopwatch clock;
    const nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<float, Cloud>, Cloud, 3> tree(3, cloud);
    std::vector<std::uint32_t> found(withItself);
    std::vector<float> squared(withItself);
    double sum = 0;
    for (std::size_t i = 0; i < cloud.kdtree_get_point_count(); ++i) {
        tree.knnSearch(&cloud.positions[3 * i], withItself, found.data(), squared.data());
        sum += std::sqrt(static_cast<double>(squared.back()));
    }
    fmt::print("{{\"seconds\": {}, \"check\": {}}}\n", clock.seconds(), sum);
    return 0;
} catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 2;
}
