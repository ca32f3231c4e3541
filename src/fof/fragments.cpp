#include "fof/fragments.hpp"

#include <numeric>

#include "backend/union_find.hpp"
#include "core/assert.hpp"

namespace isohalo {

Index joinFragments(const std::vector<Fragment>& fragments, const std::vector<u64>& joins, i64 minSize,
                    std::vector<Index>& group) {
    std::vector<Index> parent(fragments.size());
    std::iota(parent.begin(), parent.end(), 0);
    for (const u64 join : joins) cpu::unite(parent.data(), static_cast<Index>(join >> 32), static_cast<Index>(join));
    std::vector<i64> size(fragments.size());
    std::vector<u8> hasFriends(fragments.size());
    for (Index i = 0; i < fragments.size(); ++i) {
        ISOHALO_ASSERT(parent[i] <= i);  // so the parent already points at its root
        parent[i] = parent[parent[i]];
        size[parent[i]] += fragments[i].size;
        hasFriends[parent[i]] |= fragments[i].withFriends > 0 ? 1 : 0;
    }
    Index count = 0;
    for (Index i = 0; i < fragments.size(); ++i) {
        group.push_back(parent[i] != i ? group[parent[i]] : size[i] >= minSize && hasFriends[i] != 0 ? count++ : kNone);
    }
    return count;
}

}  // namespace isohalo
