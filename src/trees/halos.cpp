#include "trees/halos.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/math.hpp"
#include "io/failure.hpp"
#include "io/units.hpp"
#include "pipeline/setup.hpp"
#include "properties/analytic.hpp"
#include "track/rockstar.hpp"

namespace isohalo::trees {
namespace {

constexpr double kYearInSeconds = 3.15576e7;
constexpr double kSphereVolume = 4 * std::numbers::pi / 3;

/// The time between two frames, in the snapshots' unit.
double timeBetween(double earlier, SnapshotInfo later) {
    constexpr int kSteps = 256;
    if (!later.cosmology.comoving) return later.time - earlier;
    if (!(earlier > 0 && later.units.hubbleConstant > 0)) return 0;
    const double step = math::log(later.time / earlier) / kSteps;
    double sum = 0;
    for (int k = 0; k < kSteps; ++k) {
        later.cosmology.scaleFactor = earlier * math::exp((k + 0.5) * step);
        sum += step / later.cosmology.expansionRate();
    }
    return std::isfinite(sum) ? sum / later.units.hubbleConstant : 0;
}

SnapshotInfo checkedBackgroundOf(const SeriesFrame& frame) {
    try {
        return backgroundOf(frame.outline.catalogue);
    } catch (const std::exception&) {
        io::reject(frame.path(), "it is damaged: its attributes do not give its box, cosmology and units");
    }
}

/// Turns the rows of one frame into halos.
class FrameReader {
public:
    explicit FrameReader(const SeriesFrame& frame) : frame_(frame), info_(checkedBackgroundOf(frame)), to_(info_) {
        setBackground(physics_, info_);
        for (double& side : sides_) side *= to_.length;
    }

    [[nodiscard]] const ToRockstar& units() const { return to_; }
    [[nodiscard]] double box() const { return info_.boxSize * to_.length; }

    void append(i32 place, std::vector<Halo>& halos) const {
        std::vector<std::string> names;
        for (const char* name : {"M_TopHat200", "R_TopHat200", "M_Mean200", "M_Crit200", "M_Crit500"})
            names.push_back(std::string("Group/Group_") + name);
        for (const char* name : {"GroupNr", "ParentRank", "Mass", "Vmax", "VmaxRad", "VelDisp", "HalfmassRad", "Pos",
                                 "CM", "Vel", "Spin", "SpinParameter", "AxisRatios", "MajorAxis"})
            names.push_back(std::string("Subhalo/Subhalo") + name);
        const CheckedColumns columns = frame_.read(names);
        halos.resize(frame_.firstNode + frame_.subhalos, Halo{.frame = place});
        const std::span own = std::span(halos).subspan(frame_.firstNode);
        copyMeasures(columns, own);
        placeInGroups(columns, own);
        deriveMeasures(columns, own);
    }

    [[nodiscard]] Epoch epochAfter(const Epoch* earlier) const {
        const Units& units = info_.units;
        const double lengthInCm = units.lengthInCm / (units.perH ? to_.hubbleParam : 1);
        const double toYears = units.lengthInCm > 0 ? lengthInCm / units.velocityInCmPerS / kYearInSeconds : 1;
        const double a = physics_.scaleFactor;
        const double rate = std::sqrt(kSphereVolume * physics_.gravity * overdensity(kTopHat, physics_) / (a * a * a));
        return {info_.time, earlier != nullptr ? earlier->years + toYears * timeBetween(earlier->scale, info_) : 0,
                rate > 0 ? toYears / rate : 0};
    }

    /// A track with no group has a true place and velocity in /Orphan.
    void placePhantoms(const std::vector<i64>& nodes, HaloTrees& trees) const {
        if (nodes.empty() || !frame_.has("Orphan/Pos")) return;
        const CheckedColumns columns = frame_.read({"Orphan/TrackID", "Orphan/Pos", "Orphan/Vel"});
        const std::vector<i64> tracks = columns.integers("Orphan/TrackID");
        const std::vector<double>& positions = columns.reals("Orphan/Pos", 3);
        const std::vector<double>& velocities = columns.reals("Orphan/Vel", 3);
        for (const i64 node : nodes) {
            const auto found = std::ranges::lower_bound(tracks, trees.links.track[node]);
            if (found == tracks.end() || *found != trees.links.track[node]) continue;
            for (std::size_t k = 0, at = 3 * (found - tracks.begin()); k < 3; ++k) {
                trees.halos[node].position[k] = positionFrom(k, positions[at + k]);
                trees.halos[node].velocity[k] = static_cast<float>(velocities[at + k] * to_.speed);
            }
        }
    }

    /// Readers insist on a position within the box, also once it is rounded.
    [[nodiscard]] float wrap(std::size_t axis, double x) const {
        const double side = sides_[axis];
        if (side == 0) return static_cast<float>(x);
        x -= side * std::floor(x / side);
        return x < side * (1 - 0x1p-22) ? static_cast<float>(x) : 0;
    }

    [[nodiscard]] double nearestImage(std::size_t axis, double step) const {
        const double side = sides_[axis];
        return side > 0 ? step - side * std::rint(step / side) : step;
    }

private:
    [[nodiscard]] float positionFrom(std::size_t axis, double stored) const {
        return wrap(axis, (stored - corner_[axis]) * to_.length);
    }

    void copyMeasures(const CheckedColumns& columns, std::span<Halo> halos) const {
        const auto copy = [&]<class T>(const std::string& name, T Halo::*member, double factor) {
            constexpr std::size_t kWidth = sizeof(T) / sizeof(float);
            const double* value = columns.reals("Subhalo/Subhalo" + name, kWidth).data();
            for (Halo& halo : halos) {
                if constexpr (kWidth == 1) {
                    halo.*member = static_cast<float>(factor * *value++);
                } else {
                    for (float& component : halo.*member) component = static_cast<float>(factor * *value++);
                }
            }
        };
        copy("Vmax", &Halo::vmax, to_.speed);
        copy("VelDisp", &Halo::dispersion, std::sqrt(3.0) * to_.speed);
        copy("VmaxRad", &Halo::scaleRadius, toRadius() / kVmaxRadiusOverScaleRadius);
        copy("HalfmassRad", &Halo::halfMassRadius, toRadius());
        copy("SpinParameter", &Halo::spin, 1);
        copy("Vel", &Halo::velocity, to_.speed);
        copy("AxisRatios", &Halo::axisRatios, 1);
        copy("MajorAxis", &Halo::majorAxis, 1);
    }

    void placeInGroups(const CheckedColumns& columns, std::span<Halo> halos) const {
        const std::vector<i64> groups = columns.rows("Subhalo/SubhaloGroupNr", frame_.groups);
        const std::vector<i64> parents = columns.rows("Subhalo/SubhaloParentRank", frame_.subhalos);
        const std::vector<double>& bound = columns.reals("Subhalo/SubhaloMass");
        const std::vector<double>& masses = columns.reals("Group/Group_M_TopHat200");
        const std::vector<double>& radii = columns.reals("Group/Group_R_TopHat200");
        const std::vector<double>& mean200 = columns.reals("Group/Group_M_Mean200");
        const std::vector<double>& crit200 = columns.reals("Group/Group_M_Crit200");
        const std::vector<double>& crit500 = columns.reals("Group/Group_M_Crit500");
        const auto toMass = [&](double mass) { return static_cast<float>(mass * to_.mass); };
        for (i64 row = 0, first = 0; row < frame_.subhalos; ++row) {
            Halo& halo = halos[row];
            const i64 group = groups[row];
            if (group != groups[first]) first = row;
            if (row == first) {
                halo.massMean200 = toMass(mean200[group]);
                halo.massCrit200 = toMass(crit200[group]);
                halo.massCrit500 = toMass(crit500[group]);
            } else {
                const i64 parent = first + parents[row];
                if (parent >= frame_.subhalos || groups[parent] != group || parent == row)
                    io::reject(frame_.path(), "it is damaged: the parent of its subhalo {} is not in its group", row);
                halo.parent = frame_.firstNode + parent;
                halo.central = frame_.firstNode + first;
            }
            const bool hasSphere = row == first && masses[group] > 0;
            const double radius = hasSphere ? radii[group] : overdensityRadius(kTopHat, bound[row], physics_);
            halo.mass = toMass(hasSphere ? masses[group] : bound[row]);
            halo.radius = static_cast<float>(toRadius() * radius);
        }
    }

    void deriveMeasures(const CheckedColumns& columns, std::span<Halo> halos) const {
        const std::vector<double>& bound = columns.reals("Subhalo/SubhaloMass");
        const std::vector<double>& vmax = columns.reals("Subhalo/SubhaloVmax");
        const std::vector<double>& positions = columns.reals("Subhalo/SubhaloPos", 3);
        const std::vector<double>& centres = columns.reals("Subhalo/SubhaloCM", 3);
        const std::vector<double>& spins = columns.reals("Subhalo/SubhaloSpin", 3);
        for (std::size_t row = 0; row < halos.size(); ++row) {
            Halo& halo = halos[row];
            double offsetSquared = 0, spinSquared = 0;
            for (std::size_t k = 0, at = 3 * row; k < 3; ++k, ++at) {
                halo.position[k] = positionFrom(k, positions[at]);
                halo.angularMomentum[k] =
                    static_cast<float>(spins[at] * bound[row] * to_.mass * to_.length * to_.speed);
                const double offset = nearestImage(k, (centres[at] - positions[at]) * to_.length);
                offsetSquared += offset * offset;
                spinSquared += spins[at] * spins[at];
            }
            halo.offset = static_cast<float>(1000 * std::sqrt(offsetSquared));
            const double radius = physics_.scaleFactor * halo.radius / toRadius();
            if (!(radius > 0 && halo.mass > 0)) continue;
            const double speed = std::sqrt(physics_.gravity * halo.mass / to_.mass / radius);
            halo.bullockSpin = static_cast<float>(std::sqrt(spinSquared / 2) / (speed * radius));
            const double concentration =
                std::max(concentrationFromSpeeds(vmax[row] / speed), kVmaxRadiusOverScaleRadius);
            halo.klypinRadius = static_cast<float>(halo.radius / concentration);
        }
    }

    [[nodiscard]] double toRadius() const { return 1000 * to_.length; }

    const SeriesFrame& frame_;
    SnapshotInfo info_;
    ToRockstar to_;
    Physics physics_;
    std::array<double, 3> corner_ = info_.corner();
    Sides sides_ = info_.sides();  ///< in Rockstar's unit
};

/// A halo without a host, `share` of the way from one node to its descendant. One that is about to merge only moves.
Halo phantomBetween(const Halo& from, const Halo& to, double share, bool merges, const FrameReader& box) {
    Halo phantom = from;
    phantom.parent = phantom.central = -1;
    const auto mix = [&](float a, float b) { return static_cast<float>(a + share * (double{b} - a)); };
    for (std::size_t k = 0; k < 3; ++k) {
        const double step = box.nearestImage(k, double{to.position[k]} - from.position[k]);
        phantom.position[k] = box.wrap(k, from.position[k] + share * step);
        phantom.velocity[k] = mix(from.velocity[k], to.velocity[k]);
    }
    if (merges) return phantom;
    for (float Halo::*member : {&Halo::mass, &Halo::radius, &Halo::scaleRadius, &Halo::klypinRadius, &Halo::vmax,
                                &Halo::dispersion, &Halo::halfMassRadius})
        phantom.*member = mix(from.*member, to.*member);
    return phantom;
}

/// Puts a phantom in each frame between a node and its descendant. The last takes the node's place among the
/// descendant's progenitors.
void fillGap(i64 node, HaloTrees& trees, const FrameReader& box) {
    Links& links = trees.links;
    const i64 descendant = links.descendant[node];
    const Halo from = trees.halos[node], to = trees.halos[descendant];
    if (to.frame == from.frame + 1) return;
    const i64 track = links.track[node];
    const double start = trees.epochs[from.frame].scale, span = trees.epochs[to.frame].scale - start;
    i64 last = node;
    for (i32 frame = from.frame + 1; frame < to.frame; ++frame) {
        const double share = (trees.epochs[frame].scale - start) / span;
        trees.halos.push_back(phantomBetween(from, to, share, track != links.track[descendant], box));
        trees.halos.back().frame = frame;
        links.descendant[last] = links.size();
        links.firstProgenitor.push_back(std::exchange(last, links.size()));
        links.track.push_back(track);
        links.descendant.push_back(descendant);
        links.nextProgenitor.push_back(-1);
    }
    i64* pointer = &links.firstProgenitor[descendant];
    while (*pointer != node) pointer = &links.nextProgenitor[*pointer];
    *pointer = last;
    links.nextProgenitor[last] = std::exchange(links.nextProgenitor[node], -1);
}

}  // namespace

HaloTrees::HaloTrees(const Series& series) : links(linkFrames(series)), firstPhantom(series.nodeCount()) {
    std::vector<FrameReader> readers(series.frames().begin(), series.frames().end());
    box = readers.back().box();
    hubbleParam = readers.back().units().hubbleParam;
    i64 gaps = 0;
    for (i64 node = 0; node < firstPhantom; ++node) {
        if (links.descendant[node] >= 0) gaps += series.frameOf(links.descendant[node]) - series.frameOf(node) - 1;
    }
    halos.reserve(firstPhantom + gaps);
    for (const FrameReader& reader : readers) {
        reader.append(static_cast<i32>(epochs.size()), halos);
        epochs.push_back(reader.epochAfter(epochs.empty() ? nullptr : &epochs.back()));
    }
    for (i64 node = 0; node < firstPhantom; ++node) {
        if (links.descendant[node] >= 0) fillGap(node, *this, readers.back());
    }
    phantoms.resize(readers.size());
    for (i64 node = firstPhantom; node < links.size(); ++node) phantoms[halos[node].frame].push_back(node);
    for (std::size_t f = 0; f < readers.size(); ++f) readers[f].placePhantoms(phantoms[f], *this);
}

}  // namespace isohalo::trees
