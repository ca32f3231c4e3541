// Halos and merger trees from inside a running simulation. Every call is collective: all ranks of the communicator make
// it with the same options, and each gives its own particles. Where one rank fails, all of them throw.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "isohalo/arrays.hpp"
#include "isohalo/error.hpp"
#include "isohalo/track.hpp"

namespace isohalo::insitu {

struct Options {
    std::optional<int> communicator{};  ///< MPI_Comm_c2f() of the simulation's; none for this process alone
    void* stream = nullptr;             ///< the cudaStream_t to work on; null is the default stream
    InputOptions input{};
    FinderOptions finder{};
    RunOptions run{};  ///< without `ranks`; the least budget that any rank gives holds for all
};

/// One rank's particles, from anywhere in the box and in any order. There may be none. They are only read.
struct Particles {
    ParticleArrays arrays{};  ///< without IDs, they are numbered rank by rank
    bool onGpu = false;
    /// In place of Options::input, as for viewArraysAs(). It can also state dark energy, and a softening for each type.
    std::optional<SnapshotInfo> description{};
};

/// Room for a value for each of a rank's particles, in their order; null for what is not wanted. A label is a row of
/// the whole catalogue, or -1 for none.
struct Labels {
    std::int64_t* group = nullptr;
    std::int64_t* subhalo = nullptr;
    bool onGpu = false;
};

/// Where the catalogue is written. With an empty path, each rank gets its share in memory.
struct Output {
    std::filesystem::path path{};  ///< the file, or with `files` the folder that gets groups_NNN
    int files = 0;
    int number = 0;  ///< the NNN
    bool overwrite = false;
};

/// A run of rows of each table. Those of /Particles are the rank's own particles, in their order.
struct Share {
    struct Rows {
        std::uint64_t first = 0;
        std::uint64_t total = 0;  ///< of all ranks
    };

    Catalogue catalogue;
    std::map<std::string, Rows> rows;  ///< by table, such as "Group"
};

struct Result {
    Summary summary;  ///< of the whole catalogue
    Share share;      ///< empty where the catalogue is written
};

Result fof(const Particles& particles, const Options& options = {}, const Labels& labels = {},
           const Output& output = {});
Result find(const Particles& particles, const Options& options = {}, const Labels& labels = {},
            const Output& output = {});

/// The whole catalogue from its shares: on every rank, or with a `root` on that one alone.
Catalogue gather(const Catalogue& share, std::optional<int> communicator, std::optional<int> root = {});

/// When a frame is, and what else may change from one frame to the next.
struct Moment {
    std::optional<double> scaleFactor{};
    std::optional<double> time{};  ///< of a run that is not cosmological
    std::optional<double> softening{};
    std::optional<int> number{};  ///< in the names of its files; by default one more than the frame before
    bool full = false;            ///< asks for a full find, even if none is due
};

struct Step {
    int number = 0;
    TrackedFrame frame;
    Summary summary;  ///< `counts` also has the tracks that have begun
};

/// Follows subhalos through frames that come one after another, and writes the folder of track(). It holds no memory
/// and no lock between steps, and after each the folder is whole.
///
/// A new Tracker goes on with the run in its folder. Where its first frame is not after the folder's last, as when the
/// simulation has restarted from a checkpoint, it replaces the frames from that time on. That needs the state of the
/// frame before, so the last `statesKept` frames keep theirs; 0 stands for all.
class Tracker {
public:
    explicit Tracker(std::filesystem::path folder, Options options = {}, TrackOptions tracking = {},
                     int statesKept = 0);
    Tracker(Tracker&&) noexcept;
    Tracker& operator=(Tracker&&) noexcept;
    ~Tracker();

    /// A step that throws may be taken again.
    Step step(const Particles& particles, const Moment& moment, const Labels& labels = {});
    // For the next steps. One that would not fit the folder's run is refused.
    [[nodiscard]] Options& options();
    [[nodiscard]] TrackOptions& tracking();
    void keepStates(int count);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace isohalo::insitu
