// Each part finds its fragments of groups. Those at a border name each other through their ghosts, and one exchange of
// these names lets every rank join them, however many parts a group winds through.
#include "pipeline/groups.hpp"

#include <algorithm>

#include "fof/fragments.hpp"
#include "fof/friends.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr u32 kHasGhost = 1U << 31;

/// Numbers the sets that are large enough or reach a ghost, from fragments.size() on. Returns each point's number.
Buffer<Index> numberFragments(const Job& job, const StoredParticles& particles, std::vector<Fragment>& fragments) {
    const Tree tree = particles.tree();
    const Index owned = particles.owned;
    const float link = job.physics.grid.squaredSteps(job.request.setup.linkLength);
    const Buffer<Index> labels = linkFriends(tree, owned, link);
    const Buffer<u32> byRoot = filled<u32>(tree.count(), 0);
    countLabels(labels.slice(0, owned), byRoot);
    forEach(tree.count() - owned, [root = labels.data() + owned, size = byRoot.data()] DEVICE(Index i) {
        fetchOr(size + root[i], kHasGhost);
    });
    const auto minSize = static_cast<u32>(std::clamp<i64>(job.options.minSize, 1, kHasGhost));
    const Buffer<Index> roots =
        selectWhere(owned, [minSize, size = byRoot.data()] DEVICE(Index i) { return size[i] >= minSize; });
    const std::vector<u32> sizes = download(gather(byRoot, roots));

    fillBytes(byRoot.data(), 0xff, byRoot.bytes());
    const auto first = static_cast<Index>(fragments.size());
    forEach(roots.size(),
            [first, root = roots.data(), number = byRoot.data()] DEVICE(Index i) { number[root[i]] = first + i; });
    forEach(labels.size(),
            [label = labels.data(), number = byRoot.data()] DEVICE(Index i) { label[i] = number[label[i]]; });

    std::vector<u32> withFriends(sizes.size(), 1);
    if (job.options.minFriends > 0) {
        const Buffer<u32> counts = filled<u32>(first + sizes.size(), 0);
        countLabels(labelsWithFriends(tree, labels.slice(0, owned), link, job.options.minFriends), counts);
        withFriends = download(counts.slice(first, sizes.size()));
    }
    fragments.resize(first + sizes.size());
    for (std::size_t i = 0; i < sizes.size(); ++i) fragments[first + i] = {sizes[i] & ~kHasGhost, withFriends[i]};
    return labels;
}

/// Pairs of fragments that share a particle, as here << 32 | there. Neighbours mostly repeat a pair; that is dropped.
std::vector<u64> joinsAtGhosts(const Buffer<Index>& hereLocal, Index offset, const Buffer<Index>& there) {
    const Buffer<u64> pairs =
        tabulate<u64>(there.size(), [offset, own = hereLocal.data(), theirs = there.data()] DEVICE(Index i) {
            return own[i] == kNone || theirs[i] == kNone ? 0 : u64{own[i] + offset} << 32 | theirs[i];
        });
    std::vector<u64> joins = download(gather(pairs, selectWhere(pairs.size(), [pair = pairs.data()] DEVICE(Index i) {
                                                 return pair[i] != 0 && (i == 0 || pair[i] != pair[i - 1]);
                                             })));
    std::sort(joins.begin(), joins.end());
    joins.erase(std::unique(joins.begin(), joins.end()), joins.end());
    return joins;
}

}  // namespace

Groups findGroups(Job& job) {
    Domain& domain = job.domain;
    std::vector<Fragment> fragments;
    Numbering numbering(*job.ghosts);
    Paged<Index> ofGhosts;
    Paged<Index> ofOwned = domain.keepEach<Index>([&](Index page) {
        const StoredParticles& particles = job.primaries[page];
        const Buffer<Index> labels = numberFragments(job, particles, fragments);
        numbering.send(page, labels);
        ofGhosts.push_back(domain.store.keep(clone(labels.slice(particles.owned, labels.size() - particles.owned))));
        return labels.slice(0, particles.owned);
    });
    numbering.deliver(fragments.size());

    std::vector<u64> joins;
    domain.forEachPage([&](Index page) {
        const std::vector<u64> own = joinsAtGhosts(ofGhosts[page].take(), numbering.offset(), numbering.ofGhosts(page));
        joins.insert(joins.end(), own.begin(), own.end());
    });
    const std::size_t ownFragments = fragments.size();
    fragments = domain.replicate(std::move(fragments));
    std::vector<Index> group;
    const Index count = joinFragments(fragments, domain.replicate(std::move(joins)), job.options.minSize, group);
    const Buffer<Index> groupOf = upload(std::span<const Index>(group).subspan(numbering.offset(), ownFragments));
    return {domain.keepEach<Index>([&](Index page) { return relabel(ofOwned[page].take(), groupOf); }), count};
}

}  // namespace isohalo::BACKEND
