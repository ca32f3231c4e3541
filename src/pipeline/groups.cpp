// Each part finds its fragments of groups. Those at a border name each other through their ghosts.
#include "pipeline/groups.hpp"

#include <algorithm>

#include "domain/fragments.hpp"
#include "fof/friends.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr u32 kOnBorder = 1U << 31;

/// The fragments of a page's primaries, ghosts included, and of its secondaries.
struct PageLabels {
    Buffer<Index> points, secondaries;
};

std::vector<u32> countsOf(const Buffer<Index>& labels, Index first, Index count) {
    if (labels.empty()) return std::vector<u32>(count);
    const Buffer<u32> counts = filled<u32>(first + count, 0);
    countLabels(labels, counts);
    return download(counts.slice(first, count));
}

/// Secondary particles of other parts may make a set large enough, so each set that has a ghost there is on the border.
void flagExported(const Job& job, Index page, const Buffer<Index>& roots, const Buffer<u32>& byRoot) {
    const Buffer<Index> exported = job.ghosts->exports(page).places;
    forEach(exported.size(), [place = exported.data(), root = roots.data(), size = byRoot.data()] DEVICE(Index i) {
        fetchOr(size + root[place[i]], kOnBorder);
    });
}

/// Numbers the sets that may be of a group, from fragments.size() on: those that are large enough, that join owned
/// particles to a ghost, or whose ghost is the nearest primary of a secondary particle.
PageLabels numberFragments(const Job& job, Index page, std::vector<Fragment>& fragments) {
    const Tree tree = job.primaries[page].tree();
    const Index owned = job.primaries[page].owned;
    const float link = job.physics.grid.squaredSteps(job.request.setup.linkLength);
    const Buffer<Index> labels = linkFriends(tree, owned, link);
    const Buffer<Index> nearest = job.hasSecondaries() ? job.nearestPrimary[page].load() : Buffer<Index>();

    const Buffer<u32> byRoot = filled<u32>(tree.count(), 0);
    countLabels(labels.slice(0, owned), byRoot);
    const bool countsAll = job.hasSecondaries() && job.options.minSizeOf == SizeCount::all;
    if (countsAll) countLabels(relabel(nearest, labels), byRoot);
    if (countsAll && job.domain.parts() > 1) flagExported(job, page, labels, byRoot);
    const Index ghosts = tree.count() - owned;
    forEach(ghosts > 0 ? ghosts + nearest.size() : 0,
            [owned, ghosts, root = labels.data(), near = nearest.data(), size = byRoot.data()] DEVICE(Index i) {
                const Index ghost = i < ghosts ? owned + i : near[i - ghosts];
                if (ghost != kNone && ghost >= owned && (i >= ghosts || root[ghost] < owned))
                    fetchOr(size + root[ghost], kOnBorder);
            });
    const auto minSize = static_cast<u32>(std::clamp<i64>(job.options.minSize, 1, kOnBorder));
    const Buffer<Index> roots =
        selectWhere(tree.count(), [minSize, size = byRoot.data()] DEVICE(Index i) { return size[i] >= minSize; });
    const std::vector<u32> sizes = download(gather(byRoot, roots));
    if (fragments.size() + sizes.size() >= kNone) throw OutOfMemory("one rank has over 2^32 groups; use more ranks");

    fillBytes(byRoot.data(), 0xff, byRoot.bytes());
    const auto first = static_cast<Index>(fragments.size());
    forEach(roots.size(),
            [first, root = roots.data(), number = byRoot.data()] DEVICE(Index i) { number[root[i]] = first + i; });
    forEach(labels.size(),
            [label = labels.data(), number = byRoot.data()] DEVICE(Index i) { label[i] = number[label[i]]; });

    const Buffer<Index> ofSecondaries = relabel(nearest, labels);
    const std::vector<u32> secondaries = countsOf(ofSecondaries, first, roots.count());
    const std::vector<u32> withFriends =
        job.options.minFriends > 0
            ? countsOf(labelsWithFriends(tree, labels.slice(0, owned), link, job.options.minFriends), first,
                       roots.count())
            : std::vector<u32>(sizes.size(), 1);
    for (std::size_t i = 0; i < sizes.size(); ++i) {
        const u32 counted = sizes[i] & ~kOnBorder;
        fragments.push_back({u64{counted} + (countsAll ? 0 : secondaries[i]), counted, withFriends[i] > 0});
    }
    return {labels, ofSecondaries};
}

/// Adds the joins of each ghost's fragment here with its fragment on the part that owns it.
void addJoins(const Buffer<Index>& here, const Buffer<u64>& there, std::vector<Join>& joins) {
    // Neighbours mostly repeat a join.
    const Buffer<Index> fresh = selectWhere(there.size(), [own = here.data(), theirs = there.data()] DEVICE(Index i) {
        const bool repeats = i > 0 && own[i] == own[i - 1] && theirs[i] == theirs[i - 1];
        return own[i] != kNone && static_cast<Index>(theirs[i]) != kNone && !repeats;
    });
    const std::vector<Index> own = download(gather(here, fresh));
    const std::vector<u64> theirs = download(gather(there, fresh));
    const auto before = std::ssize(joins);
    for (std::size_t i = 0; i < own.size(); ++i) joins.push_back({own[i], theirs[i]});
    std::sort(joins.begin() + before, joins.end());
    joins.erase(std::unique(joins.begin() + before, joins.end()), joins.end());
}

}  // namespace

LabelledSets findGroups(Job& job) {
    Domain& domain = job.domain;
    std::vector<Fragment> fragments;
    GhostExchange<u64> addresses(*job.ghosts);
    Paged<Index> ofOwned, ofGhosts, ofSecondaries;
    domain.forEachPage([&](Index page) {
        const Index owned = job.primaries[page].owned;
        const PageLabels labels = numberFragments(job, page, fragments);
        if (domain.parts() > 1) addresses.send(page, addressesOf(labels.points.slice(0, owned), domain.ranks.rank()));
        ofOwned.push_back(domain.store.keep(labels.points.slice(0, owned)));
        ofGhosts.push_back(domain.store.keep(clone(labels.points.slice(owned, labels.points.size() - owned))));
        ofSecondaries.push_back(domain.store.keep(labels.secondaries));
    });
    requireRoomForGroups(domain.plan, std::ranges::max(domain.allGather(fragments.size())) * kBytesPerFragment);
    addresses.deliver();

    std::vector<Join> joins;
    if (domain.parts() > 1)
        domain.forEachPage([&](Index page) { addJoins(ofGhosts[page].take(), addresses.receive(page), joins); });
    JoinedFragments joined = joinFragments(domain, std::move(fragments), joins, job.options.minSize);

    const Buffer<Index> table = upload(joined.label);
    const auto relabelled = [&](Paged<Index>& pages) {
        return domain.keepEach<Index>([&](Index page) { return relabel(pages[page].take(), table); });
    };
    return {{relabelled(ofOwned), relabelled(ofSecondaries)}, std::move(joined.groups)};
}

}  // namespace isohalo::BACKEND
