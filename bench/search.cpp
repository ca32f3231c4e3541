#include "search.hpp"

#include "core/stopwatch.hpp"
#include "fof/friends.hpp"
#include "octree/hilbert.hpp"
#include "octree/neighbours.hpp"

namespace isohalo::BACKEND {

SearchResult search(const SearchJob& job) {
    activate(0, job.threads);
    Points points{upload(job.coordinates[0]), upload(job.coordinates[1]), upload(job.coordinates[2])};
    const auto elapsed = [clock = Stopwatch()] {
        synchronize();
        return clock.seconds();
    };
    SearchResult result;
    sortAlongCurve(points);
    const Tree tree = buildTree(points, job.grid.aspect);
    result.treeSeconds = elapsed();
    if (job.k > 0) {
        const Buffer<float> radii = neighbourRadii(tree, tree.count(), job.k);
        result.seconds = elapsed();
        for (const double squared : download(radii)) result.check += std::sqrt(squared) / job.grid.scale;
    } else {
        const Buffer<Index> roots = linkFriends(tree, tree.count(), job.grid.squaredSteps(job.linkLength));
        result.seconds = elapsed();
        Index i = 0;
        for (const Index root : download(roots)) result.check += root == i++ ? 1 : 0;
    }
    return result;
}

}  // namespace isohalo::BACKEND
