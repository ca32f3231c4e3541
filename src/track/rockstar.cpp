#include "track/rockstar.hpp"

#include <fmt/format.h>

#include "io/input_file.hpp"
#include "io/text.hpp"
#include "io/units.hpp"
#include "pipeline/setup.hpp"
#include "properties/analytic.hpp"
#include "track/outputs.hpp"

namespace isohalo {
namespace {

constexpr std::string_view kReleasedColumns =
    "#ID DescID Mvir Vmax Vrms Rvir Rs Np X Y Z VX VY VZ JX JY JZ Spin TrackID";

constexpr std::array<std::pair<const char*, double Cosmology::*>, 4> kExpansionParameters{
    {{"DarkEnergyW0", &Cosmology::w0},
     {"DarkEnergyWa", &Cosmology::wa},
     {"OmegaRadiation", &Cosmology::omegaRadiation},
     {"OmegaNeutrino", &Cosmology::omegaNeutrino}}};

Sides sidesFrom(const Attribute& value) {
    if (const auto* list = std::get_if<std::vector<double>>(&value)) return {list->at(0), list->at(1), list->at(2)};
    const double side = std::get<double>(value);
    return {side, side, side};
}

}  // namespace

SnapshotInfo backgroundOf(const Catalogue& catalogue) {
    const Catalogue::Attributes& header = catalogue.attributes().at("Header");
    const Catalogue::Attributes& parameters = catalogue.attributes().at("Parameters");
    const auto real = [&](const char* name) {
        return std::get<double>((header.contains(name) ? header : parameters).at(name));
    };
    const auto isOn = [&](const char* name) { return std::get<i64>(parameters.at(name)) != 0; };
    SnapshotInfo info;
    info.time = real("Time");
    const Sides sides = sidesFrom(header.at("BoxSize"));
    info.setSides(sides);
    info.boxOrigin = sidesFrom(parameters.at("BoxOrigin"))[std::ranges::max_element(sides) - sides.begin()];
    const bool comoving = isOn("ComovingIntegrationOn");
    info.cosmology = {comoving, comoving ? info.time : 1, real("Omega0"), real("OmegaLambda"), real("HubbleParam")};
    for (const auto& [name, member] : kExpansionParameters) {
        if (parameters.contains(name)) info.cosmology.*member = real(name);
    }
    info.units = {real("UnitLength_in_cm"), real("UnitMass_in_g"), real("UnitVelocity_in_cm_per_s"),
                  isOn("UnitsPerH"),        real("Gravity"),       real("Hubble")};
    return info;
}

ToRockstar::ToRockstar(const SnapshotInfo& info) {
    if (info.cosmology.hubbleParam > 0) hubbleParam = info.cosmology.hubbleParam;
    if (info.units.lengthInCm == 0) return;
    const double timesH = info.units.perH ? 1 : hubbleParam;
    length = info.units.lengthInCm / io::kMpcInCm * timesH;
    mass = info.units.massInG / io::kSunInG * timesH;
    speed = info.units.velocityInCmPerS / io::kKmInCm;
}

namespace {

std::string listHeader(const SnapshotInfo& info, const ToRockstar& to) {
    return fmt::format(
        "{} PID\n"
        "#a = {:.8f}\n"
        "#Om = {:f}; Ol = {:f}; h = {:f}\n"
        "#Box size: {:f} Mpc/h\n"
        "#Units: Masses in Msun / h\n"
        "#Units: Positions in Mpc / h (comoving)\n"
        "#Units: Velocities in km / s (physical, peculiar)\n"
        "#Units: Halo Distances, Lengths, and Radii in kpc / h (comoving)\n"
        "#Units: Angular Momenta in (Msun/h) * (Mpc/h) * km/s (physical)\n"
        "#Units: Spins are dimensionless\n",
        kReleasedColumns, info.time, info.cosmology.omegaMatter, info.cosmology.omegaLambda, to.hubbleParam,
        info.boxSize * to.length);
}

/// The virial spheres of the groups, a piece at a time, for rows that never go back.
class HostSpheres {
public:
    explicit HostSpheres(PieceReader& catalogue) : catalogue_(catalogue), total_(catalogue.rowsOf(kMass)) {}

    /// The mass and the radius; 0 where the group has none.
    std::pair<double, double> of(u64 group) {
        if (group >= total_) return {};
        if (group >= held_.end) {
            held_ = {group, std::min(group + kRowsReadBack, total_)};
            masses_ = catalogue_.read(kMass, held_).values<double>(kMass);
            radii_ = catalogue_.read(kRadius, held_).values<double>(kRadius);
        }
        return {masses_.at(group - held_.first), radii_.at(group - held_.first)};
    }

    static constexpr const char* kMass = "Group/Group_M_TopHat200";
    static constexpr const char* kRadius = "Group/Group_R_TopHat200";

private:
    PieceReader& catalogue_;
    u64 total_;
    RowRange held_;
    std::vector<double> masses_, radii_;
};

std::string listLines(const Catalogue& piece, RowRange rows, const SnapshotInfo& info, HostSpheres& spheres) {
    const ToRockstar to(info);
    Physics background;
    setBackground(background, info);
    const auto reals = [&](const std::string& name) { return piece.values<double>("Subhalo/Subhalo" + name).data(); };
    const auto whole = [&](const std::string& name) { return piece.values<i64>("Subhalo/Subhalo" + name).data(); };
    const double *mass = reals("Mass"), *vmax = reals("Vmax"), *dispersion = reals("VelDisp"),
                 *vmaxRadius = reals("VmaxRad"), *position = reals("Pos"), *velocity = reals("Vel"),
                 *spin = reals("Spin"), *spinParameter = reals("SpinParameter");
    const i64 *length = whole("Len"), *descendant = whole("Descendant"), *track = whole("TrackID"),
              *group = whole("GroupNr"), *rank = whole("RankInGr");
    std::string text;
    for (u64 s = 0; s < rows.size(); ++s) {
        const auto scaled = [s](const double* all, double factor, const Triple& origin = {}) {
            return Triple{(all[3 * s] - origin[0]) * factor, (all[3 * s + 1] - origin[1]) * factor,
                          (all[3 * s + 2] - origin[2]) * factor};
        };
        const auto row = static_cast<i64>(rows.first + s);
        std::pair sphere = rank[s] == 0 ? spheres.of(group[s]) : std::pair{0.0, 0.0};
        if (sphere.first == 0) sphere = {mass[s], overdensityRadius(kTopHat, mass[s], background)};
        const std::array sizes{sphere.first * to.mass, vmax[s] * to.speed, std::sqrt(3.0) * dispersion[s] * to.speed,
                               1000 * to.length * sphere.second,
                               1000 * to.length * vmaxRadius[s] / kVmaxRadiusOverScaleRadius};
        text += fmt::format(
            "{} {} {:.7g} {} {:.9g} {:.7g} {:.7g} {:.5g} {} {}\n", row, descendant[s], fmt::join(sizes, " "), length[s],
            fmt::join(scaled(position, to.length, info.corner()), " "), fmt::join(scaled(velocity, to.speed), " "),
            fmt::join(scaled(spin, mass[s] * to.mass * to.length * to.speed), " "), spinParameter[s], track[s],
            rank[s] == 0 ? -1 : row - rank[s]);
    }
    return text;
}

}  // namespace

void writeExpansion(CatalogueSink& sink, const Cosmology& cosmology) {
    for (const auto& [name, member] : kExpansionParameters) {
        if (cosmology.*member != Cosmology{}.*member) sink.setAttribute("Parameters", name, cosmology.*member);
    }
}

void writeHaloList(const std::filesystem::path& path, AtomicFile& file) {
    PieceReader catalogue(path,
                          {"SubhaloMass", "SubhaloVmax", "SubhaloVelDisp", "SubhaloVmaxRad", "SubhaloPos", "SubhaloVel",
                           "SubhaloSpin", "SubhaloSpinParameter", "SubhaloLen", "SubhaloDescendant", "SubhaloTrackID",
                           "SubhaloGroupNr", "SubhaloRankInGr", HostSpheres::kMass, HostSpheres::kRadius});
    const SnapshotInfo info = backgroundOf(catalogue.outline());
    file.write(listHeader(info, ToRockstar(info)));
    HostSpheres spheres(catalogue);
    RowRange{0, catalogue.rowsOf("Subhalo/SubhaloLen")}.forEachPiece(kRowsReadBack, [&](RowRange rows) {
        file.write(listLines(catalogue.read("Subhalo/", rows), rows, info, spheres));
    });
}

std::optional<int> numberOfHaloList(const std::filesystem::path& path) {
    const std::string stem = path.stem().string();
    const auto number = static_cast<int>(io::parseWhole(stem.substr(stem.find('_') + 1)).value_or(0));
    const bool isOurs = path.filename() == OutputNames::listOf({.number = number}) &&
                        io::InputFile(path).readUpTo(0, kReleasedColumns.size()) == kReleasedColumns;
    return isOurs ? std::optional(number) : std::nullopt;
}

void writeScales(std::span<const Frame> frames, AtomicFile& file) {
    std::string text;
    for (const Frame& frame : frames) text += fmt::format("{} {:.8f}\n", frame.number, frame.time);
    file.write(text);
}

}  // namespace isohalo
