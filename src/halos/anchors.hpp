// Members that follow their nearest member of another kind.
#pragma once

#include "halos/members.hpp"

namespace isohalo::BACKEND {

/// Whether particles are of some types, given as a bit for each.
struct TypeTest {
    DEVICE bool operator()(Index i) const {
        return (bits >> (type != nullptr ? field::Type::listedAs(type[i]) : onlyType) & 1) != 0;
    }

    const u8* type;
    unsigned bits;
    int onlyType;
};

/// For each of `queries`, the nearest of `donors` in its own group within `reach` squared steps, or kNone. Both list
/// members, and the lowest ID wins a tie.
Buffer<Index> nearestAmong(const Members& members, const Buffer<Index>& queries, const Buffer<Index>& donors,
                           float reach, Aspect aspect);

/// For each member its anchor: itself if it is of `types`, which has a bit for each, and else its nearest that is, as
/// nearestAmong() finds it. Absent where all are of those types.
Buffer<Index> anchorsOf(const Members& members, unsigned types, float reach, Aspect aspect);

}  // namespace isohalo::BACKEND
