// What travels with the members of groups, and what is left of them once they are measured. Both back ends share it.
#pragma once

#include <functional>

#include "backend/host_vector.hpp"
#include "isoden/node_record.hpp"
#include "pipeline/setup.hpp"
#include "pipeline/stages.hpp"
#include "properties/sphere_columns.hpp"

namespace isohalo {

/// What the passes have found out about each particle. Unlike most fields, labels are in curve order.
namespace label {

template <class T>
struct Label : field::Field<T> {
    static constexpr bool kIsCoordinate = true;
};
struct Set : Label<Index> {};  ///< a rank's own label for the particle's set; on its way, the set's slot in the batch
struct Node : Label<Index> {};
struct IsPeak : Label<u8> {};
struct Density : Label<float> {};
struct LinkRadius : Label<float> {};
struct Source : Label<u64> {};  ///< for `track`, as the next
struct Seed : Label<u64> {};

using AndFields = field::All::With<Set, Node, IsPeak, Density, LinkRadius, Source, Seed>;

}  // namespace label

template <template <class> class Array>
using MemberTable = Tagged<label::AndFields, ArrayOfField<Array>::template Type>;

/// What the work on a batch needs to know of the job.
struct BatchSetup {
    const Setup& setup;
    const Physics& physics;
    const PropertyPlan& properties;
    bool idsRepeat;
    bool growsTrees;
    double densityUnit;
    std::function<void(Stage::Info)> enter;
    Index number = 0;  ///< among this rank's batches; those for the host come last
};

/// An array, in the host's memory unless more is said, which lasts as long as its owner.
template <class T>
struct SharedArray {
    std::shared_ptr<void> owner;
    std::span<T> values;

    static SharedArray of(HostVector<T> list) {
        const auto kept = std::make_shared<HostVector<T>>(std::move(list));
        return {kept, {kept->data(), kept->size()}};
    }
};

/// What is left of a batch of groups once it is measured. The members are in the order of /IDs.
struct MeasuredBatch {
    HostVector<GroupRecord> groups;
    HostVector<SubhaloRecord> subhalos;  ///< group by group
    HostVector<NodeRecord> nodes;        ///< group by group, with --halo-tree groups
    u64 densityPeaks = 0;
    SharedArray<u64> id;
    // These two are only for a job that traces its members. They begin in the memory of the back end that measured
    // them.
    SharedArray<u64> row;
    SharedArray<Index> subhalo;                     ///< within the member's group, or kNone
    SharedArray<Index> node;                        ///< likewise; only for /Particles
    HostVector<double> groupRows{}, subhaloRows{};  ///< of the chosen properties, beside the records
    HostVector<SatelliteMember> satellites{};       ///< only for the spheres' share of them
};

}  // namespace isohalo
