#include "trees/tree_order.hpp"

#include <algorithm>
#include <numeric>

namespace isohalo::trees {
namespace {

std::vector<i64> walkDepthFirst(const Links& links, const std::vector<i64>& roots) {
    std::vector<i64> nodes;
    nodes.reserve(links.size());
    for (i64 node : roots) {
        while (node >= 0) {
            nodes.push_back(node);
            i64 next = links.firstProgenitor[node];
            for (; next < 0 && node >= 0; node = links.descendant[node]) next = links.nextProgenitor[node];
            node = next;
        }
    }
    return nodes;
}

}  // namespace

std::vector<i64> latestFirst(const Series& series) {
    std::vector<i64> nodes(series.nodeCount());
    for (const SeriesFrame& frame : series.frames()) {
        const auto end = nodes.end() - frame.firstNode;
        std::iota(end - frame.subhalos, end, frame.firstNode);
    }
    return nodes;
}

Forests::Forests(const Series& series, const Links& links, const std::vector<i64>& centrals)
    : ofNode(centrals.size(), -1) {
    // Disjoint sets in 64 bits, which start as the groups.
    std::vector<i64> parents = centrals;
    const auto rootOf = [&](i64 node) {
        while (parents[node] != node) node = parents[node] = parents[parents[node]];
        return node;
    };
    for (i64 node = 0; node < links.size(); ++node) {
        if (links.descendant[node] < 0) continue;
        const i64 root = rootOf(links.descendant[node]);
        parents[rootOf(node)] = root;
    }
    for (const i64 node : latestFirst(series)) {
        i64& number = ofNode[rootOf(node)];
        if (number < 0) number = count++;
        ofNode[node] = number;
    }
}

void Forests::sort(std::vector<i64>& nodes) const {
    std::ranges::stable_sort(nodes, {}, [this](i64 node) { return ofNode[node]; });
}

std::vector<i64> rootsAmong(std::vector<i64> nodes, const Links& links) {
    std::erase_if(nodes, [&](i64 node) { return links.descendant[node] >= 0; });
    nodes.shrink_to_fit();
    return nodes;
}

NodeOrder::NodeOrder(std::vector<i64> inOrder) : nodes(std::move(inOrder)), places(nodes.size()) {
    for (i64 place = 0; place < std::ssize(nodes); ++place) places[nodes[place]] = place;
}

DepthFirst::DepthFirst(const Links& links, const std::vector<i64>& roots)
    : NodeOrder(walkDepthFirst(links, roots)), root(places), mainLeaf(places), lastProgenitor(places) {
    for (const i64 node : nodes) {
        if (links.descendant[node] >= 0) root[node] = root[links.descendant[node]];
    }
    for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
        if (links.isMainProgenitor(*node)) mainLeaf[links.descendant[*node]] = mainLeaf[*node];
        if (links.descendant[*node] >= 0 && links.nextProgenitor[*node] < 0)
            lastProgenitor[links.descendant[*node]] = lastProgenitor[*node];
    }
}

}  // namespace isohalo::trees
