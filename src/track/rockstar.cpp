#include "track/rockstar.hpp"

#include <fmt/format.h>

#include <utility>

#include "catalogue/atomic_file.hpp"
#include "io/units.hpp"
#include "pipeline/setup.hpp"
#include "properties/analytic.hpp"

namespace isohalo {
namespace {

/// Where an NFW profile's circular velocity peaks, in scale radii.
constexpr double kVmaxRadiusOverScaleRadius = 2.16258;

/// From the snapshot's units to Mpc/h, Msun/h and km/s. A model without a physical scale keeps its own.
struct ToRockstar {
    double hubbleParam = 1;
    double length = 1;
    double mass = 1;
    double speed = 1;

    explicit ToRockstar(const SnapshotInfo& info) {
        if (info.cosmology.hubbleParam > 0) hubbleParam = info.cosmology.hubbleParam;
        if (info.units.lengthInCm == 0) return;
        const double timesH = info.units.perH ? 1 : hubbleParam;
        length = info.units.lengthInCm / io::kMpcInCm * timesH;
        mass = info.units.massInG / io::kSunInG * timesH;
        speed = info.units.velocityInCmPerS / io::kKmInCm;
    }
};

std::string listHeader(const SnapshotInfo& info, const ToRockstar& to) {
    return fmt::format(
        "#ID DescID Mvir Vmax Vrms Rvir Rs Np X Y Z VX VY VZ JX JY JZ Spin TrackID\n"
        "#a = {:.8f}\n"
        "#Om = {:f}; Ol = {:f}; h = {:f}\n"
        "#Box size: {:f} Mpc/h\n"
        "#Units: Masses in Msun / h\n"
        "#Units: Positions in Mpc / h (comoving)\n"
        "#Units: Velocities in km / s (physical, peculiar)\n"
        "#Units: Halo Distances, Lengths, and Radii in kpc / h (comoving)\n"
        "#Units: Angular Momenta in (Msun/h) * (Mpc/h) * km/s (physical)\n"
        "#Units: Spins are dimensionless\n",
        info.time, info.cosmology.omegaMatter, info.cosmology.omegaLambda, to.hubbleParam, info.boxSize * to.length);
}

}  // namespace

void writeHaloList(const std::filesystem::path& path, const Catalogue& catalogue, const SnapshotInfo& info,
                   const std::vector<i64>& tracks, const std::vector<i64>& descendants) {
    constexpr std::size_t kBytesPerWrite = std::size_t{1} << 20;
    const ToRockstar to(info);
    Physics background;
    setBackground(background, info);
    const auto reals = [&](const char* name) {
        return catalogue.values<double>(std::string("Subhalo/Subhalo") + name).data();
    };
    const double* mass = reals("Mass");
    const double* vmax = reals("Vmax");
    const double* dispersion = reals("VelDisp");
    const double* vmaxRadius = reals("VmaxRad");
    const double* position = reals("Pos");
    const double* velocity = reals("Vel");
    const double* spin = reals("Spin");
    const double* spinParameter = reals("SpinParameter");
    const std::vector<i64>& lengths = catalogue.values<i64>("Subhalo/SubhaloLen");

    AtomicFile file(path, true);
    std::string text = listHeader(info, to);
    for (std::size_t s = 0; s < tracks.size(); ++s) {
        const auto scaled = [s](const double* all, double factor, double origin = 0) {
            return Triple{(all[3 * s] - origin) * factor, (all[3 * s + 1] - origin) * factor,
                          (all[3 * s + 2] - origin) * factor};
        };
        const std::array sizes{mass[s] * to.mass, vmax[s] * to.speed, std::sqrt(3.0) * dispersion[s] * to.speed,
                               1000 * to.length * overdensityRadius(kTopHat, mass[s], background),
                               1000 * to.length * vmaxRadius[s] / kVmaxRadiusOverScaleRadius};
        text += fmt::format(
            "{} {} {:.7g} {} {:.9g} {:.7g} {:.7g} {:.5g} {}\n", s, descendants[s], fmt::join(sizes, " "), lengths[s],
            fmt::join(scaled(position, to.length, info.boxOrigin), " "), fmt::join(scaled(velocity, to.speed), " "),
            fmt::join(scaled(spin, mass[s] * to.mass * to.length * to.speed), " "), spinParameter[s], tracks[s]);
        if (text.size() >= kBytesPerWrite) file.write(std::exchange(text, {}));
    }
    file.write(text);
    file.commit();
}

void writeScales(const std::filesystem::path& path, std::span<const Frame> frames) {
    std::string text;
    for (const Frame& frame : frames) text += fmt::format("{} {:.8f}\n", frame.number, frame.info.time);
    AtomicFile file(path, true);
    file.write(text);
    file.commit();
}

}  // namespace isohalo
