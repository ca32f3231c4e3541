#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "reference/reference.hpp"

namespace reference {
namespace {

constexpr std::size_t kMustStayBound = 10;
constexpr std::size_t kPassesUntested = 1000;

struct Halo {
    int peak = kNone;
    int node = kNone;  ///< none while it is tentative
    Members members;
};

class Growth {
public:
    Growth(const World& world, const Neighbourhoods& neighbourhoods)
        : world_(world),
          links_(neighbourhoods.links),
          leftOut_(neighbourhoods.leftOut),
          tree_{neighbourhoods.density, std::vector<int>(world.size(), kNone), {}},
          haloOf_(world.size(), kNone) {}

    Tree run() {
        Members order = world_.primaries();
        if (!leftOut_.empty()) std::erase_if(order, [&](int i) { return leftOut_[i]; });
        std::ranges::sort(order, [&](int i, int j) { return isDenser(i, j); });
        for (const int i : order) add(i);
        for (Halo& halo : halos_) {
            if (halo.members.empty()) continue;
            test(halo, tree_.density[halo.members.back()]);
            if (halo.node != kNone) close(halo, kNone, 0);
        }
        return std::move(tree_);
    }

private:
    [[nodiscard]] bool isDenser(int i, int j) const {
        const std::vector<double>& density = tree_.density;
        return density[i] != density[j] ? density[i] > density[j] : world_.particles[i].id < world_.particles[j].id;
    }

    void add(int i) {
        std::set<int> met;  // only denser particles have a halo so far
        for (const int j : links_[i]) {
            if (haloOf_[j] != kNone) met.insert(haloOf_[j]);
        }
        if (met.empty()) {
            met.insert(static_cast<int>(halos_.size()));
            halos_.push_back({i, kNone, {}});
        }
        if (met.size() > 1) overlap(met, tree_.density[i]);
        halos_[*met.begin()].members.push_back(i);
        haloOf_[i] = *met.begin();
    }

    /// Halos are numbered by their peaks, densest first, so the first one takes the others in.
    void overlap(const std::set<int>& met, double density) {
        std::vector<Halo*> genuine;
        for (const int index : met) {
            test(halos_[index], density);
            if (halos_[index].node != kNone) genuine.push_back(&halos_[index]);
        }
        Halo& merged = halos_[*met.begin()];
        int node = genuine.empty() ? kNone : genuine[0]->node;
        if (genuine.size() > 1) {
            node = addNode(merged.peak, false);
            for (const Halo* child : genuine) close(*child, node, density);
        }
        merged.node = node;
        for (auto index = std::next(met.begin()); index != met.end(); ++index) {
            for (const int i : std::exchange(halos_[*index].members, {})) {
                merged.members.push_back(i);
                haloOf_[i] = *met.begin();
            }
        }
    }

    void test(Halo& halo, double level) {
        if (halo.node == kNone && standsOut(halo, level)) halo.node = addNode(halo.peak, true);
    }

    [[nodiscard]] bool standsOut(const Halo& halo, double level) const {
        const Settings& settings = world_.settings;
        if (settings.boundNoiseTest) {
            return halo.members.size() > kPassesUntested || unbind(world_, halo.members).size() >= kMustStayBound;
        }
        const double uncertainty = std::sqrt(settings.phase ? 2.5 : 1) / std::sqrt(settings.nKern);
        return tree_.density[halo.peak] > level * (1 + settings.sigma * uncertainty);
    }

    int addNode(int peak, bool isLeaf) {
        tree_.nodes.push_back({.peak = peak, .isLeaf = isLeaf, .all = {}});
        return static_cast<int>(tree_.nodes.size()) - 1;
    }

    void close(const Halo& halo, int parent, double density) {
        Node& node = tree_.nodes[halo.node];
        node.parent = parent;
        node.peak = halo.peak;
        node.overlapDensity = density;
        node.all = halo.members;
        for (const int i : halo.members) {
            if (tree_.nodeOf[i] == kNone) tree_.nodeOf[i] = halo.node;
        }
    }

    const World& world_;
    const std::vector<Members>& links_;
    const std::vector<bool>& leftOut_;
    Tree tree_;
    std::vector<int> haloOf_;
    std::vector<Halo> halos_;
};

}  // namespace

std::vector<int> findDensestNeighbours(const World& world, const Neighbourhoods& neighbourhoods) {
    std::vector<int> densest(world.size(), kNone);
    const auto key = [&](int i) { return std::pair(-neighbourhoods.density[i], world.particles[i].id); };
    for (const int i : world.primaries()) {
        densest[i] = i;
        for (const int j : neighbourhoods.links[i]) densest[i] = key(j) < key(densest[i]) ? j : densest[i];
    }
    return densest;
}

Neighbourhoods withinGroups(Neighbourhoods all, const std::vector<Members>& groups) {
    std::vector<int> groupOf(all.links.size(), kNone);
    for (int group = 0; group < std::ssize(groups); ++group) {
        for (const int i : groups[group]) groupOf[i] = group;
    }
    for (std::size_t i = 0; i < groupOf.size(); ++i) {
        all.leftOut.push_back(groupOf[i] == kNone);
        std::erase_if(all.links[i], [&](int j) { return groupOf[j] != groupOf[i]; });
    }
    all.groupOf = groupOf;
    return all;
}

Tree growTree(const World& world, const Neighbourhoods& neighbourhoods) {
    Tree tree = Growth(world, neighbourhoods).run();
    tree.groupOf = neighbourhoods.groupOf;
    return tree;
}

}  // namespace reference
