// The steps by which arrays become a snapshot: they are stored, perhaps spread over ranks, and then described.
#pragma once

#include <functional>

#include "io/masses.hpp"

namespace isohalo::io {

/// Brings `count` rows of `width` values to the host. They stay valid until the next call.
using FetchRows = std::function<ArrayView(const ArrayView& rows, std::size_t count, int width)>;

/// Without IDs, the rows are numbered from `firstId`. The host reads them through `fetch`, if there is one.
StoredSnapshot storeArrays(const ParticleArrays& arrays, std::uint64_t firstId = 0, const FetchRows& fetch = {});

/// As viewArrays() does. The `masses` are read where they are not known.
void describeArrays(StoredSnapshot& snapshot, const InputOptions& options, std::optional<double> time = {},
                    const std::optional<TypeMasses>& masses = {});
/// As viewArraysAs() does.
void describeArraysAs(StoredSnapshot& snapshot, SnapshotInfo description);

/// Calls visit(name, view) for each array of `arrays`, given or not.
template <class Arrays, class Visit>
void forEachArray(Arrays& arrays, Visit visit) {
    visit("positions", arrays.positions);
    visit("velocities", arrays.velocities);
    visit("ids", arrays.ids);
    visit("masses", arrays.masses);
    visit("particle_types", arrays.types);
    for (int index = 0; index < kQuantityCount; ++index)
        visit(keywordOf(static_cast<Quantity>(index)), arrays.quantities.at(index));
}

}  // namespace isohalo::io
