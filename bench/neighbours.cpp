// The searches alone, from unsorted points, as the peers are measured:
//     bench_neighbours SNAPSHOT cpu|cuda periodic|open THREADS knn K
//     bench_neighbours SNAPSHOT cpu|cuda periodic|open THREADS fof LINK_LENGTH
// It prints JSON: the seconds, and a check, which is the sum of the k-th distances or the number of sets.
#include <fmt/format.h>

#include <algorithm>
#include <string>

#include "isohalo/snapshot.hpp"
#include "search.hpp"

namespace {

isohalo::SearchJob loadJob(const std::vector<std::string>& words) {
    const auto snapshot = isohalo::openSnapshot(words[0]);
    const std::size_t count = snapshot->info().counts[1];
    std::vector<double> positions(3 * count);
    snapshot->read(1, 0, count, {positions, {}, {}, {}});

    isohalo::SearchJob job;
    const auto extent = std::minmax_element(positions.begin(), positions.end());
    const double low = *extent.first;
    const double high = *extent.second;
    job.grid = words[2] == "open" ? isohalo::Grid::open({low, low, low}, {high, high, high})
                                  : isohalo::Grid::periodic(snapshot->info().sides(), {});
    for (std::size_t i = 0; i < positions.size(); ++i) {
        job.coordinates.at(i % 3).push_back(job.grid.coordinate(static_cast<int>(i % 3), positions[i]));
    }
    job.threads = std::stoi(words[3]);
    job.k = words[4] == "knn" ? std::stoi(words[5]) : 0;
    job.linkLength = std::stod(words[5]);
    return job;
}

}  // namespace

int main(int argc, char** argv) try {
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (words.size() != 6) throw std::invalid_argument("usage: SNAPSHOT cpu|cuda periodic|open THREADS knn|fof VALUE");
    auto* search = isohalo::cpu::search;
#if ISOHALO_HAS_CUDA
    if (words[1] == "cuda") search = isohalo::gpu::search;
#else
    if (words[1] == "cuda") throw std::invalid_argument("this build has no CUDA");
#endif
    const isohalo::SearchJob job = loadJob(words);
    const isohalo::SearchResult result = search(job);
    fmt::print("{{\"particles\": {}, \"tree_seconds\": {}, \"seconds\": {}, \"check\": {}}}\n",
               job.coordinates[0].size(), result.treeSeconds, result.seconds, result.check);
    return 0;
} catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 2;
}
