// The fields of a particle, each declared once. Reading, sorting, ghosts, paging, the gathering of groups and the
// memory plan all follow from the list at the end.
#pragma once

#include <algorithm>
#include <numeric>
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

/// What decides which fields a job holds.
struct FieldDemand {
    Snapshot& snapshot;
    bool massesDiffer, typesDiffer, listsParticles, measuresSubhalos;
    bool unbindsWithThermal = false;
};

/// The reading of one chunk. A field fills its values at once, or else points `wanted` at them, which is read last.
struct ChunkRead : InputChunk {
    Snapshot& snapshot;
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

/// A dataset of the snapshot by its name, Self::kName, for particles of the type Self::kType. Others have 0.
template <class Self>
struct Dataset : Field<float> {
    static bool isHeld(const FieldDemand& demand) {
        return demand.measuresSubhalos && demand.snapshot.openDataset(Self::kType, Self::kName);
    }
    static void read(ChunkRead& chunk, std::span<float> values) {
        if (chunk.type == Self::kType) return chunk.snapshot.readDataset(chunk.type, Self::kName, chunk.first, values);
        std::ranges::fill(values, 0.0F);
    }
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
        const auto& counts = chunk.snapshot.info().counts;
        std::iota(values.begin(), values.end(),
                  std::accumulate(counts.data(), counts.data() + chunk.type, chunk.first));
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

/// Under this name, every code stores solar masses a year.
struct Sfr : Dataset<Sfr> {
    static constexpr const char* kName = "StarFormationRate";
    static constexpr int kType = 0;
};

using All = TagList<X, Y, Z, Vel, Id, Mass, Type, Thermal, InputRow, Sfr>;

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
