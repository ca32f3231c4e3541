#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/masses.hpp"

namespace isohalo::io {

/// Plummer-equivalent; 0 stands for unsaid.
struct StatedSoftening {
    double comoving = 0;
    double maxPhysical = 0;
};

/// What a file says of itself, and no more.
struct Stated {
    Family family = Family::plain;
    std::string format;
    int typeCount = 6;
    std::array<double, 3> box{};  ///< 0 where there is none
    std::optional<bool> periodic;
    std::optional<bool> comoving;
    std::optional<double> time;  ///< the scale factor, if the run is cosmological
    std::optional<double> redshift;
    std::optional<double> omegaMatter;
    std::optional<double> omegaLambda;
    double hubbleParam = 0;  ///< here and below, 0 stands for unsaid
    double w0 = -1;
    double wa = 0;
    double omegaBaryon = 0;
    double omegaRadiation = 0;
    double omegaNeutrino = 0;
    double lengthInCm = 0;
    double massInG = 0;
    double velocityInCmPerS = 0;
    std::optional<bool> perH;
    bool unitsFromDatasets = false;  ///< then nothing says that the header's box is in those units
    bool physicalPositions = false;
    std::string velocityConvention;  ///< as in InputOptions; empty for the family's
    double velocityScale = 1;        ///< takes the stored velocities to their unit
    bool isThinned = false;          ///< the particles are a sample, whose masses do not make up for the others
    double gravity = 0;
    double hubbleConstant = 0;
    std::array<StatedSoftening, kMaxTypes> softenings{};  ///< that of type 1 also serves the types without one
    std::optional<double> adiabaticIndex;
    double molecularWeight = 0;
    std::vector<std::string> assumptions;
};

/// What a reader finds.
struct Contents {
    Stated stated;
    std::vector<Source> sources;
    std::vector<std::string> parts{};  ///< the files of a format that may have several
    bool onlyHeaders = false;          ///< see StoredSnapshot::hasOnlyHeaders()
};

/// Settles box, cosmology, units and masses from the options, else from the file, else by a recorded assumption.
std::unique_ptr<StoredSnapshot> interpret(const std::string& path, Contents contents, const InputOptions& options);
/// The same for a snapshot that exists. Its `masses` are read where they are not known.
void interpret(StoredSnapshot& snapshot, const Stated& stated, const InputOptions& options,
               const std::optional<TypeMasses>& masses = {});

/// Throws InputError, naming the option, at a value that makes no sense.
void validate(const InputOptions& options);

}  // namespace isohalo::io
