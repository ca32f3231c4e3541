#include "halos/satellites.hpp"

#include <numeric>
#include <optional>

#include "halos/group_trees.hpp"
#include "halos/growth.hpp"
#include "isoden/density.hpp"
#include "octree/neighbours.hpp"

namespace isohalo::BACKEND {
namespace {

/// A smaller central has no room in its nearer half for a second peak.
constexpr Index kLeastHost = 128;
constexpr int kInnerNeighbours = 12;

/// Adds satellites to the seeds, and marks their members. `member` translates their particles, unless it is absent.
void addSeeds(const Subhalos& found, const Buffer<Index>& member, std::vector<Seed>& seeds,
              const Buffer<Index>& owner) {
    if (found.sets.count() == 0) return;
    const auto first = static_cast<Index>(seeds.size());
    const std::vector<Index> peaks = member.empty() ? found.peak : download(gather(member, upload(found.peak)));
    for (Index set = 0; set < found.sets.count(); ++set)
        seeds.push_back({found.group[set], found.parent[set] == kNone ? kNone : first + found.parent[set], peaks[set],
                         found.sets.size(set)});
    forEachItem(Segments(found.sets.start),
                [first, own = found.sets.member.data(), translate = member.data(), seed = owner.data()] DEVICE(
                    Index set, Index k) { seed[translate != nullptr ? translate[own[k]] : own[k]] = first + set; });
}

/// The group of each member that no seed holds, or kNone. A group whose size is given as 0 is left out.
Buffer<Index> labelRests(const Segments& groups, const Buffer<Index>& owner, const std::vector<Index>& sizes) {
    const Buffer<Index> wanted = upload(sizes);
    Buffer<Index> labels(groups.items());
    forEachItem(groups,
                [size = wanted.data(), seed = owner.data(), label = labels.data()] DEVICE(Index group, Index i) {
                    label[i] = size[group] > 0 && seed[i] == kNone ? group : Index{kNone};
                });
    return labels;
}

/// Flags the particles of the peak types in the nearer half of each central that is large enough.
Buffer<u8> flagInnerHalves(const Members& members, const Shells& centrals, unsigned peakTypes) {
    Buffer<u8> flags = filled<u8>(members.groups.items(), 0);
    forEachItem(centrals.sets,
                [peakTypes, start = centrals.sets.start(), member = centrals.member.data(),
                 type = members.particles.get<field::Type>().data(), flag = flags.data()] DEVICE(Index group, Index k) {
                    const Index size = start[group + 1] - start[group], i = member[k];
                    flag[i] = size >= kLeastHost && 2 * (k - start[group]) < size &&
                              (type == nullptr || (peakTypes >> type[i] & 1) != 0);
                });
    return flags;
}

/// Fills the particles' number densities in phase space, and their link radii. One whose neighbours lie beyond the
/// linking length is left out of the tree: they might be another group's, which may or may not be in this batch.
void estimatePhaseDensities(Members& inner, const GrowthRule& rule) {
    const Buffer<Index> order = inner.curve.orderOf(sequence(inner.particles.count()));
    const Tree tree = buildTree(gather(inner.particles.points(), order), rule.physics.grid.aspect);
    const Buffer<float> radii = neighbourRadii(tree, tree.count(), kInnerNeighbours);
    inner.linkRadius = filled<float>(order.size(), 0xff);
    forEach(order.size(), [limit = rule.linkSquared, place = order.data(), radius = radii.data(),
                           link = inner.linkRadius.data()] DEVICE(Index i) {
        if (radius[i] <= limit) link[place[i]] = radius[i];
        if (radius[i] > limit) radius[i] = 0;
    });
    const DensityRule byNumber(kInnerNeighbours, rule.physics.grid, 1, true, rule.physics.greatestSpeed);
    inner.density = Buffer<float>(order.size());
    scatter(densities(tree, radii, {}, gather(inner.particles.get<field::Vel>(), order), byNumber), order,
            inner.density);
}

/// Seeks satellites by their peaks in phase space, among the flagged members.
void addInnerSeeds(const Members& members, const Buffer<u8>& flags, const GrowthRule& rule, std::vector<Seed>& seeds,
                   const Buffer<Index>& owner) {
    Segments groups = Segments::ofSizes(countFlagged(members.groups, flags));
    if (groups.items() <= kInnerNeighbours) return;
    const Buffer<Index> chosen = selectFlagged(flags, groups.items());
    Members inner{gather(members.particles, chosen), std::move(groups), {}, {}};
    inner.curve = {gather(members.curve.place, chosen), members.curve.end};
    estimatePhaseDensities(inner, rule);
    FinderOptions inPhaseSpace;
    inPhaseSpace.sigma = rule.options.sigma;
    inPhaseSpace.nKern = kInnerNeighbours;
    inPhaseSpace.density = DensityKind::phase;
    const Branches branches = growGroupTrees(inner, {}, {inPhaseSpace, rule.physics, 1, rule.idsRepeat}).branches;
    addSeeds(
        unbindCandidates(inner.particles, findCandidates(inner, branches, rule.physics.minBound), rule.physics, false),
        chosen, seeds, owner);
}

/// Numbers the seeds from the smallest up. Of equal ones, that whose peak has the lower ID comes first.
Buffer<Index> sortSeeds(std::vector<Seed>& seeds, const Buffer<Index>& owner) {
    std::vector<Index> order(seeds.size()), number(seeds.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index s) { return std::pair(seeds[s].size, seeds[s].peak); });
    for (Index s = 0; s < order.size(); ++s) number[order[s]] = s;
    const std::vector<Seed> before = seeds;
    for (Index s = 0; s < order.size(); ++s) {
        seeds[s] = before[order[s]];
        if (seeds[s].parent != kNone) seeds[s].parent = number[seeds[s].parent];
    }
    return relabel(owner, upload(number));
}

/// The whole groups, and a candidate for each seed. It uses up `owner`.
Candidates candidatesOfSeeds(const Segments& groups, const std::vector<Seed>& seeds, const Buffer<Index>& owner) {
    HostVector<Candidate> all;
    const Index count = groups.count();
    for (Index group = 0; group < count; ++group) all.push_back({group, kNone, 0});
    for (const Seed& seed : seeds)
        all.push_back({seed.group, seed.parent == kNone ? seed.group : count + seed.parent, 0, seed.peak});
    forEachItem(groups, [count, label = owner.data()] DEVICE(Index group, Index i) {
        label[i] = label[i] == kNone ? group : count + label[i];
    });
    return arrangeCandidates(std::move(all), owner);
}

/// Each member's seed after growth, or kNone.
Buffer<Index> findAndGrowSeeds(Members& members, const Branches& branches, const GrowthRule& rule,
                               std::vector<Seed>& seeds) {
    const Segments& groups = members.groups;
    Candidates candidates = findCandidates(members, branches, rule.physics.minBound);
    std::vector<Index> centralPeaks, restSizes;
    for (auto whole = candidates.all.end() - groups.count(); whole != candidates.all.end(); ++whole) {
        centralPeaks.push_back(whole->peak);
        restSizes.push_back(whole->size);
    }
    Buffer<Index> owner = filled<Index>(groups.items(), 0xff);
    addSeeds(unbindCandidates(members.particles, std::move(candidates), rule.physics, false), {}, seeds, owner);

    for (const Seed& seed : seeds) restSizes[seed.group] -= seed.size;
    for (Index g = 0; g < groups.count(); ++g) {
        const bool hasSeeds = restSizes[g] < groups.size(g);
        if (centralPeaks[g] == kNone || (!hasSeeds && restSizes[g] < kLeastHost)) restSizes[g] = 0;
    }
    const Buffer<Point> centres = pointsAt(members.particles, upload(centralPeaks));
    std::optional centrals = shellsOfLabels(members.particles, labelRests(groups, owner, restSizes), restSizes, centres,
                                            rule.physics.grid.aspect);
    const std::vector<HaloFrame> frames = download(framesOf(*centrals, centres, {members.particles, rule.physics}));
    const Buffer<u8> isInner = flagInnerHalves(members, *centrals, rule.peakTypes);
    centrals.reset();
    addInnerSeeds(members, isInner, rule, seeds, owner);
    if (seeds.empty()) return owner;
    owner = sortSeeds(seeds, owner);
    growSeeds(members, seeds, frames, owner, rule.physics);
    return owner;
}

}  // namespace

Candidates findGrownCandidates(Members& members, const Branches& branches, const GrowthRule& rule) {
    std::vector<Seed> seeds;
    Buffer<Index> owner = findAndGrowSeeds(members, branches, rule, seeds);
    return candidatesOfSeeds(members.groups, seeds, std::exchange(owner, {}));
}

}  // namespace isohalo::BACKEND
