#include <algorithm>
#include <utility>

#include "reference/reference.hpp"

namespace reference {
namespace {

struct Branch {
    int peak;
    int lastNode;
};

bool hasDenserPeak(const World& world, const Tree& tree, int a, int b) {
    if (tree.density[a] != tree.density[b]) return tree.density[a] > tree.density[b];
    return world.particles[a].id < world.particles[b].id;
}

bool goesOnBefore(const World& world, const Tree& tree, const Node& a, const Node& b) {
    return a.all.size() != b.all.size() ? a.all.size() > b.all.size() : hasDenserPeak(world, tree, a.peak, b.peak);
}

/// From densest peak down.
std::vector<Branch> findBranches(const World& world, const Tree& tree) {
    std::vector<Branch> branches;
    for (int node = 0; node < static_cast<int>(tree.nodes.size()); ++node) {
        if (tree.nodes[node].isLeaf) branches.push_back({tree.nodes[node].peak, node});
    }
    std::ranges::sort(branches, [&](auto& a, auto& b) { return hasDenserPeak(world, tree, a.peak, b.peak); });
    for (int node = 0; node < static_cast<int>(tree.nodes.size()); ++node) {
        Branch* largest = nullptr;
        for (Branch& branch : branches) {
            const Node& last = tree.nodes[branch.lastNode];
            if (last.parent != node) continue;
            if (largest == nullptr || goesOnBefore(world, tree, last, tree.nodes[largest->lastNode])) largest = &branch;
        }
        if (largest != nullptr) largest->lastNode = node;
    }
    return branches;
}

struct Candidate {
    Members members;
    int peak = kNone;
};

/// From smallest to largest, each sorted. The last is the whole group.
std::vector<Candidate> candidatesOf(const World& world, Members group, const Tree& tree,
                                    const std::vector<Branch>& branches, const std::vector<int>& anchors) {
    std::ranges::sort(group);
    std::vector<Candidate> candidates;
    for (const Branch& branch : branches) {
        if (!std::ranges::binary_search(group, branch.peak)) continue;
        if (tree.density[branch.peak] < world.settings.minPeakDensity) continue;
        std::vector<bool> inRegion(world.size());
        for (const int i : tree.nodes[branch.lastNode].all) inRegion[i] = true;
        Members& candidate = candidates.emplace_back(Candidate{{}, branch.peak}).members;
        std::ranges::copy_if(group, std::back_inserter(candidate),
                             [&](int i) { return anchors[i] != kNone && inRegion[anchors[i]]; });
    }
    std::ranges::reverse(candidates);  // of two that are as large, the denser peak comes later
    std::ranges::stable_sort(candidates, {}, [](const Candidate& one) { return one.members.size(); });
    if (candidates.empty()) candidates.emplace_back();
    candidates.back().members = std::move(group);
    return candidates;
}

std::vector<Subhalo> bindAll(const World& world, int group, const std::vector<Candidate>& candidates) {
    std::vector<Subhalo> subhalos;
    std::vector<bool> taken(world.size());
    for (const Candidate& one : candidates) {
        const Members& candidate = one.members;
        Members free;
        std::ranges::copy_if(candidate, std::back_inserter(free), [&](int i) { return !taken[i]; });
        Members bound = unbind(world, free);
        if (std::ssize(bound) < world.settings.minBound) continue;
        for (const int i : bound) taken[i] = true;
        subhalos.push_back({group, kNone, std::move(bound), candidate, one.peak});
    }
    return subhalos;
}

void sortByMass(const World& world, std::vector<Subhalo>& subhalos) {
    std::ranges::sort(subhalos, {}, [&](const Subhalo& subhalo) {
        double mass = 0;
        for (const int i : subhalo.members) mass += world.particles[i].mass;
        return std::pair(-mass, world.particles[subhalo.members[0]].id);
    });
}

void findParents(std::vector<Subhalo>& subhalos, std::size_t first) {
    for (std::size_t child = first; child < subhalos.size(); ++child) {
        int& parent = subhalos[child].parent;
        for (std::size_t other = first; other < subhalos.size(); ++other) {
            const Members& outer = subhalos[other].candidate;
            if (other == child || !std::ranges::includes(outer, subhalos[child].candidate)) continue;
            if (parent == kNone || outer.size() < subhalos[parent].candidate.size()) parent = static_cast<int>(other);
        }
    }
}

}  // namespace

std::vector<Subhalo> findSeeds(const World& world, int group, const Members& members, const Tree& tree) {
    std::vector<Candidate> candidates =
        candidatesOf(world, members, tree, findBranches(world, tree), findAnchors(world, tree.groupOf));
    const Candidate whole = candidates.back();
    candidates.pop_back();
    std::vector<Subhalo> seeds = bindAll(world, group, candidates);
    findParents(seeds, 0);
    seeds.push_back({group, kNone, {}, whole.members, whole.peak});
    return seeds;
}

std::vector<Subhalo> findSubhalos(const World& world, const std::vector<Members>& groups, const Tree& tree) {
    const std::vector<Branch> branches = findBranches(world, tree);
    const std::vector<int> anchors = findAnchors(world, tree.groupOf);
    GrowthCounts counts;
    const auto grown =
        world.settings.grown ? grownCandidates(world, groups, tree, counts) : std::vector<std::vector<Members>>();
    std::vector<Subhalo> all;
    for (int group = 0; group < static_cast<int>(groups.size()); ++group) {
        std::vector<Candidate> candidates;
        if (world.settings.grown) {
            for (const Members& members : grown[group]) candidates.push_back({members});
        } else {
            candidates = candidatesOf(world, groups[group], tree, branches, anchors);
        }
        std::vector<Subhalo> found = bindAll(world, group, candidates);
        sortByMass(world, found);
        all.insert(all.end(), found.begin(), found.end());
        findParents(all, all.size() - found.size());
    }
    return all;
}

}  // namespace reference
