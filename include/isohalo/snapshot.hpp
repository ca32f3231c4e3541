#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace isohalo {

struct RunOptions;

/// GADGET has six particle types and SWIFT seven.
inline constexpr int kMaxTypes = 7;

/// The background of a snapshot. A run that is not cosmological has a scale factor of 1 and no Hubble flow.
struct Cosmology {
    bool comoving = false;
    double scaleFactor = 1;
    double omegaMatter = 0;
    double omegaLambda = 0;
    double hubbleParam = 0;  ///< little h; 0 where unknown
    double w0 = -1;
    double wa = 0;
    double omegaBaryon = 0;     ///< the part of omegaMatter that is baryons; 0 where unknown
    double omegaRadiation = 0;  ///< photons and massless neutrinos
    double omegaNeutrino = 0;   ///< massive neutrinos, which omegaMatter leaves out

    /// H(a) / H0; 0 in a run that is not cosmological.
    [[nodiscard]] double expansionRate() const;
};

/// The snapshot's own units, which the catalogue keeps.
struct Units {
    double lengthInCm = 0;  ///< all three are 0 for a model without a physical scale
    double massInG = 0;
    double velocityInCmPerS = 0;
    bool perH = false;          ///< lengths and masses carry 1/h
    double gravity = 1;         ///< G in these units
    double hubbleConstant = 0;  ///< H0 in these units; 0 where unknown
};

/// How well a snapshot's cosmology tells the mean density of its particles, in its own units.
enum class MeanDensity {
    unknown,  ///< a table, a subsample, or a run without a stated Omega0
    guessed,  ///< Omega0 is stated, but the length unit is a guess
    stated,
};

/// What is known of a snapshot without reading its particles.
struct SnapshotInfo {
    std::string path;
    std::string format;
    int number = 0;     ///< the NNN of its name
    int typeCount = 6;  ///< columns of the catalogue's by-type fields
    std::array<std::uint64_t, kMaxTypes> counts{};
    std::array<double, kMaxTypes> typeMass{};  ///< 0 where each particle has its own
    bool hasVelocities = false;
    double boxSize = 0;    ///< the side of the periodic box, or its longest; 0 for open data
    double boxOrigin = 0;  ///< its lower corner along that side; see corner()
    double time = 0;       ///< the scale factor of a cosmological run, else the file's time
    double softening = 0;  ///< comoving and Plummer-equivalent; 0 where unknown
    Cosmology cosmology;
    Units units;
    std::vector<std::string> assumptions;  ///< what the file did not say, a sentence each
    MeanDensity meanDensity = MeanDensity::unknown;
    bool hasWind = false;  ///< type 4 may hold AREPO's wind cells, which an opened dataset tells from the stars
    /// Comoving and Plummer-equivalent, for the types whose softening is not `softening`; 0 for the others.
    std::array<double, kMaxTypes> typeSoftening{};
    std::optional<std::array<double, 3>> boxSides{};  ///< only of a periodic box that is not a cube

    [[nodiscard]] std::uint64_t particleCount() const;

    /// Of the periodic box, whatever its shape; 0 for open data.
    [[nodiscard]] std::array<double, 3> sides() const;
    /// Sets boxSize and boxSides.
    void setSides(const std::array<double, 3>& lengths);
    /// The box's lower corner: on each axis the same share of its side.
    [[nodiscard]] std::array<double, 3> corner() const;
    [[nodiscard]] double volume() const;
};

/// Where a read puts its particles. An empty span is not read.
struct ParticleChunk {
    std::span<double> positions;   ///< xyz interleaved, comoving, as stored: finite but not wrapped
    std::span<float> velocities;   ///< xyz interleaved, peculiar; 0 where the file has none
    std::span<std::uint64_t> ids;  ///< the index in input order where the file has none
    std::span<double> masses;      ///< finite and not negative
};

/// What gas, stars and black holes have beside their masses. Each is physical, whatever the file's convention. Lengths,
/// masses and velocities are in the snapshot's units.
enum class Quantity {
    internalEnergy,     ///< of gas, for each unit of mass: a velocity squared
    density,            ///< of gas: mass over physical volume
    temperature,        ///< of gas, in K
    electronDensity,    ///< of gas: free electrons in a cm^3
    starFormationRate,  ///< of gas, in solar masses a year; never negative
    metallicity,        ///< of gas and stars: the share of the mass
    age,                ///< of a star, in Gyr
    initialMass,        ///< of a star
    luminosity,         ///< of a star, in each band: 10^(-0.4 M) for the absolute magnitude M
    blackHoleMass,      ///< of the black hole itself, which may differ from its particle's
    accretionRate,      ///< of a black hole, in solar masses a year
};
inline constexpr int kQuantityCount = 11;

/// Particles that can be read in chunks, in any order.
/// Input order is type by type, and within a type file by file.
class Snapshot {
public:
    virtual ~Snapshot() = default;
    [[nodiscard]] virtual const SnapshotInfo& info() const = 0;
    /// Reads particles [first, first + count) of one type. Throws InputError at a value that cannot be used.
    virtual void read(int type, std::uint64_t first, std::size_t count, const ParticleChunk& into) = 0;

    /// Whether several threads may read at once. If not, they must take turns.
    [[nodiscard]] virtual bool allowsParallelReads() const { return false; }

    /// Readies a dataset with one number for each particle of a type, by its name in the file, such as "Potential", or
    /// one column of a wider one, such as "GFM_Metals[2]". False where there is none.
    virtual bool openDataset(int /*type*/, const std::string& /*name*/) { return false; }
    /// Reads an opened dataset as it is stored, from particle `first` of the type on.
    virtual void readDataset(int /*type*/, const std::string& /*name*/, std::uint64_t /*first*/,
                             std::span<float> /*into*/) {}

    /// Readies a quantity of a type. Returns how many values each particle has: 0 where the snapshot cannot give it,
    /// the number of bands for the luminosity, and else 1. What it assumes joins info().assumptions.
    virtual int openQuantity(int type, Quantity quantity) { return openDataset(type, plainNameOf(quantity)) ? 1 : 0; }
    /// Reads one of those values of an opened quantity, from particle `first` of the type on.
    virtual void readQuantity(int type, Quantity quantity, int /*band*/, std::uint64_t first, std::span<float> into) {
        readDataset(type, plainNameOf(quantity), first, into);
    }
    /// The name of a dataset that holds a quantity just as Quantity defines it.
    static const char* plainNameOf(Quantity quantity) {
        constexpr std::array<const char*, kQuantityCount> kNames{
            "InternalEnergy",      "PhysicalDensity", "Temperature", "ElectronsPerCm3", "StarFormationRate",
            "Metallicity",         "AgeInGyr",        "InitialMass", "Luminosities",    "BH_Mass",
            "BH_MdotInMsunPerYear"};
        return kNames.at(static_cast<std::size_t>(quantity));
    }

    /// The most memory that reading takes beside the caller's arrays, as for compressed chunks. A budget includes it.
    [[nodiscard]] virtual std::uint64_t bytesToRead() const { return 0; }
};

/// Overrides of what a file says or leaves unsaid. Units say what the stored numbers mean; they convert nothing.
struct InputOptions {
    std::optional<double> box;  ///< makes the data periodic, with this side
    bool open = false;
    std::optional<double> softening;
    std::string lengthUnit;              ///< as in "kpc/h", "Mpc" or "3.0857e21 cm"; empty for the file's
    std::string massUnit;                ///< as in "1e10 Msun/h"
    std::string velocityUnit;            ///< as in "km/s"
    std::string velocityConvention;      ///< "peculiar", "gadget" (peculiar / sqrt(a)) or "comoving" (peculiar / a)
    std::optional<double> gravity;       ///< G in the snapshot's units
    std::optional<double> particleMass;  ///< for particles that have none in the file
    std::optional<bool> comoving;        ///< whether the run is cosmological
    std::optional<double> scaleFactor;   ///< implies a cosmological run
    std::optional<double> omegaMatter;
    std::optional<double> omegaLambda;
    std::optional<double> hubbleParam;
    std::string raw;      ///< reads a file of bare little-endian x y z values of this NumPy type, as in "float32"
    std::string columns;  ///< names the columns of a table or an array, as in "id,x,y,z,-,mass"; "-" is not read
    std::optional<std::array<double, 3>> boxSides{};  ///< in place of `box`, for sides that may differ

    /// The sides that `box` or `boxSides` gives.
    [[nodiscard]] std::optional<std::array<double, 3>> sides() const {
        return box ? std::array{*box, *box, *box} : boxSides;
    }
};

/// Opens a file, a folder or any one part of a snapshot, whatever its format.
std::unique_ptr<Snapshot> openSnapshot(const std::filesystem::path& path, const InputOptions& options = {});

/// Opens a snapshot for a job. With several ranks all of them call it, and later its openDataset() and
/// openQuantity(): the first one scans the headers of the parts and tells the others, which open a part only to read
/// its particles.
std::unique_ptr<Snapshot> openSnapshot(const std::filesystem::path& path, const InputOptions& options,
                                       const RunOptions& run);

}  // namespace isohalo
