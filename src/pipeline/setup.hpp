// What follows from a whole snapshot and the options, before any particle is held.
#pragma once

#include <vector>

#include "core/physics.hpp"
#include "isohalo/finder.hpp"
#include "pipeline/survey.hpp"

namespace isohalo {

struct Setup {
    SnapshotInfo info;
    FinderOptions options;
    std::vector<int> primaryTypes, secondaryTypes;  ///< those that have particles, ascending
    std::vector<int> peakTypes;                     ///< likewise; densities and peaks are among these
    Physics physics;
    double linkLength = 0;
    double meanDensity = 0;
    double greatestPrimaryMass = 0;
    bool equalPrimaryMasses = true;
    double greatestPeakMass = 0;  ///< of a particle of the peak types
    bool equalPeakMasses = true;
    bool equalMasses = true;  ///< over all types
    std::vector<std::string> assumptions;

    /// In squared steps: how far a secondary particle may lie from the primary whose group it joins.
    [[nodiscard]] float secondaryReach() const { return physics.grid.squaredSteps(options.attachWithin * linkLength); }
    /// A bit for each type.
    static unsigned bitsOf(const std::vector<int>& types) {
        unsigned bits = 0;
        for (const int type : types) bits |= 1U << type;
        return bits;
    }
    [[nodiscard]] unsigned primaryTypeBits() const { return bitsOf(primaryTypes); }
    [[nodiscard]] unsigned peakTypeBits() const { return bitsOf(peakTypes); }
    [[nodiscard]] bool seeksPeaksAmongOthers() const { return peakTypes != primaryTypes; }
    [[nodiscard]] bool hasManyTypes() const { return primaryTypes.size() + secondaryTypes.size() > 1; }
};

/// Collective. The part that needs no particle: the options, checked and settled, and the types.
Setup describeHeader(Snapshot& snapshot, const FinderOptions& options);

/// Collective. Reads, in chunks, what the header does not tell: the extent of open data, and masses. The greatest
/// speed is left to the reading of the particles, but in Scope::speeds.
Setup describe(Snapshot& snapshot, const FinderOptions& options, const RunOptions& run, Scope scope = Scope::scales);

/// Fills in gravity and the cosmic background, which need no particles.
void setBackground(Physics& physics, const SnapshotInfo& info);

/// Writes /Header and /Parameters. The options that only `find` reads come `withTree`.
void writeHeader(CatalogueSink& sink, const Setup& setup, bool withTree);

/// Writes /Run: all that may differ between two runs with one answer.
void writeRun(CatalogueSink& sink, const Setup& setup, const Summary& summary, const RunOptions& run);

/// The groups among some of the particles that `setup` describes, exactly as a run on all of them would have them.
Summary fof(Snapshot& subset, const Setup& setup, CatalogueSink& sink, const RunOptions& run);

}  // namespace isohalo
