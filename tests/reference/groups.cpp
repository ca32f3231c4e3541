#include <algorithm>
#include <utility>

#include "reference/reference.hpp"

namespace reference {
namespace {

struct Component {
    Members members;
    int mostFriends = 0;
};

Component flood(const World& world, int seed, std::vector<bool>& reached) {
    const float reach2 = world.reach2(world.settings.linkLength);
    Component component{{seed}};
    reached[seed] = true;
    for (std::size_t next = 0; next < component.members.size(); ++next) {
        const int i = component.members[next];
        int friends = 0;
        world.forEachNear(i, reach2, [&](int j, float /*d2*/) {
            ++friends;
            if (!reached[j]) component.members.push_back(j);
            reached[j] = true;
        });
        component.mostFriends = std::max(component.mostFriends, friends);
    }
    return component;
}

bool isLargeEnough(const World& world, const Members& members) {
    const auto counts = [&](int i) { return world.settings.countsAll || world.particles[i].primary; };
    return std::ranges::count_if(members, counts) >= world.settings.minSize;
}

}  // namespace

std::vector<int> findAnchors(const World& world, const std::vector<int>& groupOf) {
    const Members primaries = world.primaries();
    std::vector<int> anchors(world.size(), kNone);
    for (const int i : primaries) anchors[i] = i;
    for (int i = 0; i < world.size(); ++i) {
        if (world.particles[i].primary) continue;
        float nearest2 = world.reach2(world.settings.attachWithin * world.settings.linkLength);
        world.forEachNear(i, nearest2, [&](int j, float d2) {
            if (!groupOf.empty() && groupOf[j] != groupOf[i]) return;
            const bool winsTie = anchors[i] == kNone || world.particles[j].id < world.particles[anchors[i]].id;
            if (d2 == nearest2 && !winsTie) return;
            nearest2 = d2;
            anchors[i] = j;
        });
    }
    return anchors;
}

std::vector<Members> findGroups(const World& world) {
    const Members primaries = world.primaries();
    const std::vector<int> anchors = findAnchors(world);
    std::vector<Members> followers(world.size());
    for (int i = 0; i < world.size(); ++i) {
        if (anchors[i] != kNone) followers[anchors[i]].push_back(i);
    }
    const auto idOf = [&](int i) { return world.particles[i].id; };
    std::vector<Members> groups;
    std::vector<bool> reached(world.size());
    for (const int seed : primaries) {
        if (reached[seed]) continue;
        const Component component = flood(world, seed, reached);
        Members members;
        for (const int i : component.members) members.insert(members.end(), followers[i].begin(), followers[i].end());
        if (component.mostFriends < world.settings.minFriends || !isLargeEnough(world, members)) continue;
        if (world.settings.bound) members = unbind(world, members);
        if (world.settings.bound && std::ssize(members) < std::max(world.settings.minSize, 2)) continue;
        std::ranges::sort(members, {}, idOf);
        groups.push_back(std::move(members));
    }
    std::ranges::sort(groups, [&](const Members& a, const Members& b) {
        return a.size() != b.size() ? a.size() > b.size() : idOf(a[0]) < idOf(b[0]);
    });
    return groups;
}

}  // namespace reference
