#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace isohalo {

class Ranks;

enum class DensityKind { space, phase };
enum class NoiseTest { sigma, bound };
enum class HaloTreeKind { automatic, whole, groups };
enum class SatelliteKind { grown, saddle };
enum class SizeCount { primary, all };
enum class Device { automatic, cpu, cuda };

/// The scientific options. With the particles, they decide every bit of the catalogue.
struct FinderOptions {
    std::vector<int> types;            ///< the primary types; empty for type 1 where there is one, else all
    double b = 0.2;                    ///< the linking length in mean spacings
    std::optional<double> linkLength;  ///< in place of b
    std::optional<double> minDensity;  ///< in place of b
    std::int64_t minSize = 32;         ///< primary particles in a group
    int minFriends = 0;                ///< a group needs a member with this many friends
    bool bound = false;                ///< groups keep their bound members only
    int nKern = 12;
    int nLink = 12;
    double sigma = 3;
    DensityKind density = DensityKind::space;
    NoiseTest noiseTest = NoiseTest::sigma;
    double minPeak = 0;  ///< in mean densities
    std::int64_t minBound = 20;
    double theta = 0.5;
    bool particles = false;                           ///< adds the /Particles table
    HaloTreeKind haloTree = HaloTreeKind::automatic;  ///< whole below 2^31 particles, and groups from there
    SatelliteKind satellites = SatelliteKind::grown;  ///< in track, of the first frame and of new peaks
    bool binding = true;                              ///< without it, the saddle candidates are the subhalos
    SizeCount minSizeOf = SizeCount::primary;         ///< which members count towards minSize
    double attachWithin = 2;                ///< in linking lengths: how far a secondary particle may lie from its group
    std::vector<int> peakTypes{};           ///< among which peaks are sought; empty for the primary types and the stars
    bool thermal = true;                    ///< gas is unbound with its thermal energy
    std::vector<double> apertures{30, 50};  ///< radii in physical kpc
    std::vector<std::string> properties{};  ///< sets and names of further columns; empty for the usual ones
    bool profiles = false;                  ///< adds the /Profile table
};

/// Throws InputError, naming the option, at a value that makes no sense.
void validate(const FinderOptions& options);

/// Hears of a run as it goes, on the calling thread. An exception thrown from here stops the run.
class Observer {
public:
    virtual ~Observer() = default;
    virtual void notice(std::string_view /*message*/) {}
    /// `fraction` is the share of the whole job that is done.
    virtual void progress(std::string_view /*stage*/, double /*fraction*/) {}
};

/// Where and how a job runs. None of it changes the answer.
struct RunOptions {
    Device device = Device::automatic;
    int threads = 0;                ///< 0 for all cores
    std::uint64_t memory = 0;       ///< bytes; 0 for no budget
    std::filesystem::path scratch;  ///< the folder for pages; empty for the system's temporary one
    Observer* observer = nullptr;
    Ranks* ranks = nullptr;  ///< the processes that share the job; null for this one alone
};

}  // namespace isohalo
