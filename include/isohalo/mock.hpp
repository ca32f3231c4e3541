#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "isohalo/catalogue.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

enum class MockKind { nfw, plummer, clump, stream };

/// The order of the particles of each type.
enum class MockOrder { source, id, shuffled };

/// One known object. Lengths are comoving Mpc/h and velocities peculiar km/s, both in the scene's middle frame.
struct MockObject {
    MockKind kind = MockKind::nfw;
    std::uint64_t particles = 1000;
    int parent =
        -1;  ///< an earlier object, which position and velocity are then relative to, and which this one orbits
    std::array<double, 3> position{};
    std::array<double, 3> velocity{};
    double radius = 0;              ///< where the density starts to fall away; 0 for 200 critical densities within it
    double concentration = 10;      ///< of a halo: radius over scale radius
    double dispersion = 0;          ///< of a clump or a stream, along one axis; 0 for a hot clump or a cold stream
    double length = 0;              ///< of a stream, along its velocity; 0 for 20 radii
    int birthFrame = 0;             ///< before this frame its particles are spread over the box
    std::optional<int> mergeFrame;  ///< from this frame its particles are part of its parent
    std::optional<int> ejectFrame;  ///< from this frame its ten most bound particles are spread over the box
};

/// A periodic box at the cosmic mean density: the objects, and a uniform background of the particles left over.
struct MockScene {
    double box = 50;
    std::uint64_t particles = 262144;
    double scaleFactor = 1;  ///< of the last frame
    int frames = 1;
    double frameStep = 0.005;  ///< in scale factor
    double softening = 0;      ///< 0 for 1/30 of the mean spacing
    std::uint64_t seed = 1;
    std::vector<MockObject> objects;
};

/// A snapshot whose particles are computed as they are read. Their IDs run from 1.
class Mock : public Snapshot {
public:
    /// The columns "Truth/...", with a row per object. A tiled snapshot has none.
    [[nodiscard]] virtual const Catalogue& truth() const = 0;
    /// Writes a GADGET HDF5 file, which appears whole or not at all.
    virtual void save(const std::filesystem::path& path, bool overwrite) = 0;
};

/// Fills `scene.objects` with a ready model: halos, uniform, nfw, plummer, subhalos, pairs or orbits.
MockScene withModel(MockScene scene, std::string_view model);

/// One frame of a scene. Throws InputError at a scene that makes no sense.
std::unique_ptr<Mock> mockFrame(const MockScene& scene, int frame = 0, MockOrder order = MockOrder::source);

/// copies^3 copies of a periodic snapshot, which is read here and held in memory once.
std::unique_ptr<Mock> mockTiles(Snapshot& source, int copies, MockOrder order = MockOrder::source,
                                std::uint64_t seed = 1);

}  // namespace isohalo
