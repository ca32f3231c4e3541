// The fields of a particle, each declared once. Reading, sorting, ghosts, paging, the gathering of groups and the
// memory plan all follow from the list at the end.
#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "core/portable.hpp"
#include "core/tagged.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

/// Peculiar, in the snapshot's units.
struct Velocity {
    float x, y, z;
};

/// A run of particles of one type in the snapshot.
struct InputChunk {
    int type;
    u64 first, count;
};

/// What a slot holds: one value of a quantity, or a dataset as it is stored.
struct SlotContent {
    Quantity quantity;
    int band;
    std::string dataset;  ///< empty for a quantity

    bool operator==(const SlotContent&) const = default;
};

/// The meaning of each field::Slot. A particle has one type, so the types share the slots.
struct SlotMap {
    std::array<std::vector<SlotContent>, kMaxTypes> ofType;

    /// The slot that holds this for particles of a type, which is a new one if none did.
    int add(int type, const SlotContent& content) {
        std::vector<SlotContent>& own = ofType[type];
        if (std::ranges::count(own, content) == 0) own.push_back(content);
        return static_cast<int>(std::ranges::find(own, content) - own.begin());
    }
    [[nodiscard]] int count() const {
        std::size_t most = 0;
        for (const auto& own : ofType) most = std::max(most, own.size());
        return static_cast<int>(most);
    }
};

/// What decides which fields a job holds.
struct FieldDemand {
    Snapshot& snapshot;
    bool massesDiffer, typesDiffer, listsParticles;
    int slots;
    bool unbindsWithThermal = false;
};

/// The reading of one chunk. A field fills its values at once, or else points `wanted` at them, which is read last.
struct ChunkRead : InputChunk {
    Snapshot& snapshot;
    const SlotMap& slots;
    u64 inputRow;  ///< of its first particle
    ParticleChunk wanted;
};

namespace field {

/// A field hides those of these defaults that do not suit it.
template <class T>
struct Field {
    using Value = T;
    static constexpr bool kIsCoordinate = false;  ///< kept in curve order, with the ghosts' values behind
    static constexpr bool kForSpheres = false;    ///< still needed once the groups' members have left their part
    static constexpr bool kBreaksTies = true;     ///< orders the members that have one ID
    static bool isHeld(const FieldDemand& /*demand*/) { return true; }
    static void read(ChunkRead& /*chunk*/, std::span<T> /*values*/) {}
};

/// On the grid. The reader converts all three axes together.
template <int Axis>
struct Coordinate : Field<u32> {
    static constexpr bool kIsCoordinate = true, kForSpheres = true, kBreaksTies = false;
};
using X = Coordinate<0>;
using Y = Coordinate<1>;
using Z = Coordinate<2>;

struct Vel : Field<Velocity> {
    static bool isHeld(const FieldDemand& demand) { return demand.snapshot.info().hasVelocities; }
    static void read(ChunkRead& chunk, std::span<Velocity> values) {
        chunk.wanted.velocities = {reinterpret_cast<float*>(values.data()), 3 * values.size()};
    }
};

struct Id : Field<u64> {
    static constexpr bool kBreaksTies = false;
    static void read(ChunkRead& chunk, std::span<u64> values) { chunk.wanted.ids = values; }
};

struct Mass : Field<double> {
    static constexpr bool kForSpheres = true;
    static bool isHeld(const FieldDemand& demand) { return demand.massesDiffer; }
    static void read(ChunkRead& chunk, std::span<double> values) { chunk.wanted.masses = values; }
};

/// AREPO stores its wind cells among the stars. As in TNG's catalogues, they are listed there, but weighed as gas.
struct Type : Field<u8> {
    static constexpr u8 kStar = 4, kWind = kMaxTypes;
    static constexpr const char* kBirthName = "GFM_StellarFormationTime";  ///< above 0 for a true star

    HOST_DEVICE static int listedAs(u8 value) { return value == kWind ? int{kStar} : value; }
    HOST_DEVICE static int weighedAs(u8 value) { return value == kWind ? 0 : value; }

    static bool isHeld(const FieldDemand& demand) { return demand.typesDiffer || demand.snapshot.info().hasWind; }
    static void read(ChunkRead& chunk, std::span<u8> values) {
        std::ranges::fill(values, chunk.type);
        if (chunk.type != kStar || !chunk.snapshot.info().hasWind) return;
        std::vector<float> births(values.size(), 1);
        chunk.snapshot.readDataset(kStar, kBirthName, chunk.first, births);
        std::ranges::transform(births, values.begin(), [](float birth) { return birth > 0 ? kStar : kWind; });
    }
};

/// The particle's place in the input, and so its row of /Particles. It must not sway the answer.
struct InputRow : Field<u64> {
    static constexpr bool kBreaksTies = false;
    static bool isHeld(const FieldDemand& demand) { return demand.listsParticles; }
    static void read(ChunkRead& chunk, std::span<u64> values) {
        std::iota(values.begin(), values.end(), chunk.inputRow);
    }
};

/// The internal energy of gas for each unit of mass, a physical velocity squared. Other types have 0.
struct Thermal : Field<float> {
    /// Collective.
    static bool open(Snapshot& snapshot) {
        return snapshot.info().counts[0] > 0 && snapshot.openQuantity(0, Quantity::internalEnergy) > 0;
    }
    static bool isHeld(const FieldDemand& demand) { return demand.unbindsWithThermal && open(demand.snapshot); }
    static void read(ChunkRead& chunk, std::span<float> values) {
        if (chunk.type == 0) return chunk.snapshot.readQuantity(0, Quantity::internalEnergy, 0, chunk.first, values);
        std::ranges::fill(values, 0.0F);
    }
};

inline void readSlot(std::size_t slot, ChunkRead& chunk, std::span<float> values) {
    const std::vector<SlotContent>& contents = chunk.slots.ofType[chunk.type];
    if (slot >= contents.size()) return std::fill(values.begin(), values.end(), 0.0F);
    const auto& [quantity, band, dataset] = contents[slot];
    if (dataset.empty()) return chunk.snapshot.readQuantity(chunk.type, quantity, band, chunk.first, values);
    chunk.snapshot.readDataset(chunk.type, dataset, chunk.first, values);
}

/// A number that the chosen properties read. The job's SlotMap says which, for each type; other types have 0.
template <int Number>
struct Slot : Field<float> {
    static constexpr int kIndex = Number;
    static bool isHeld(const FieldDemand& demand) { return kIndex < demand.slots; }
    static void read(ChunkRead& chunk, std::span<float> values) { readSlot(kIndex, chunk, values); }
};

inline constexpr int kSlotCount = 16;

template <class List, int... Numbers>
auto withSlots(std::integer_sequence<int, Numbers...>) -> typename List::template With<Slot<Numbers>...>;
template <class... Fields>
using WithSlots = decltype(withSlots<TagList<Fields...>>(std::make_integer_sequence<int, kSlotCount>()));

using Slots = WithSlots<>;
using All = WithSlots<X, Y, Z, Vel, Id, Mass, Type, Thermal, InputRow>;

}  // namespace field

template <template <class> class Array>
struct ArrayOfField {
    template <class Field>
    using Type = Array<typename Field::Value>;
};

/// An array for each field. That of a field which the job does not hold is empty.
template <template <class> class Array>
using ParticleTable = Tagged<field::All, ArrayOfField<Array>::template Type>;

template <class Field>
using IsHeld = bool;
/// Which fields a job holds.
using HeldFields = Tagged<field::All, IsHeld>;

}  // namespace isohalo
