// Rockstar's text files, which ytree and consistent-trees read.
#pragma once

#include <optional>
#include <span>

#include "catalogue/atomic_file.hpp"
#include "catalogue/piece_reader.hpp"
#include "track/frames.hpp"

namespace isohalo {

/// Where an NFW profile's circular velocity peaks, in scale radii.
inline constexpr double kVmaxRadiusOverScaleRadius = 2.16258;

/// From the snapshot's units to Mpc/h, Msun/h and km/s. A model without a physical scale keeps its own.
struct ToRockstar {
    double hubbleParam = 1;
    double length = 1;
    double mass = 1;
    double speed = 1;

    explicit ToRockstar(const SnapshotInfo& info);
};

/// The box, cosmology and units of a catalogue's snapshot.
SnapshotInfo backgroundOf(const Catalogue& catalogue);

/// Adds to /Parameters what the expansion rate depends on beside /Header, so that a list needs no snapshot.
void writeExpansion(CatalogueSink& sink, const Cosmology& cosmology);

/// A line per subhalo of the catalogue at `path`, whose ID is its row.
void writeHaloList(const std::filesystem::path& path, AtomicFile& file);
/// The N of an out_N.list that `track` wrote; none for any other file.
std::optional<int> numberOfHaloList(const std::filesystem::path& path);

void writeScales(std::span<const Frame> frames, AtomicFile& file);

}  // namespace isohalo
