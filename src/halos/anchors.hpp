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

/// For each of `queries`, the nearest of `donors` within `reach` squared steps, or kNone. Both list particles, and the
/// lowest ID wins a tie.
Buffer<Index> nearestAmong(const Particles& particles, const Buffer<Index>& queries, const Buffer<Index>& donors,
                           float reach, Aspect aspect, bool idsRepeat);

/// For each member its anchor: itself, or for a secondary particle its nearest primary within `reach` squared steps.
/// That primary gave it its group, so it is among the members. Absent where all are primary.
Buffer<Index> anchorsOf(const Members& members, unsigned primaryTypes, float reach, Aspect aspect, bool idsRepeat);

}  // namespace isohalo::BACKEND
