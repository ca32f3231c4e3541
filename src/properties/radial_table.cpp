#include "properties/radial_table.hpp"

#include <algorithm>
#include <numbers>

#include "core/math.hpp"

namespace isohalo {
namespace {

constexpr const char *kProfileRadiiPath = "Profile/Radii", *kProfileLenPath = "Profile/Len",
                     *kProfileMassPath = "Profile/Mass", *kProfileDensityPath = "Profile/Density",
                     *kProfileSpeedPath = "Profile/CircularVelocity";

std::string profilePathOfType(int type) { return "Profile/MassType" + std::to_string(type); }

std::ptrdiff_t offsetOfPath(const RowPlan& plan, const std::string& path) {
    const auto found = std::ranges::find(plan.columns, path, &RowColumn::path);
    return found == plan.columns.end() ? -1 : static_cast<std::ptrdiff_t>(found->offset);
}

}  // namespace

ProfileRadii profileRadii(const GroupRecord& group, double linkLength) {
    static const ProfileRadii multiples = [] {
        ProfileRadii all{};
        for (std::size_t k = 0; k < all.size(); ++k) all[k] = math::pow(10, (static_cast<double>(k) - 20) / 10);
        return all;
    }();
    double unit = group.get<column::SphereRadius>()[kCrit200];
    // With the usual linking length, this is about the R200c of the group's mass.
    if (unit == 0) unit = linkLength * math::cbrt(static_cast<double>(group.get<column::Len>())) / 3;
    ProfileRadii radii = multiples;
    for (double& radius : radii) radius *= unit;
    return radii;
}

void planProfiles(RowPlan& groups, const SnapshotInfo& info) {
    const auto add = [&](const std::string& path, const char* unit, const std::string& meaning) {
        groups.add(path, unit, meaning, kProfileRadii);
    };
    add(kProfileRadiiPath, column::kComoving, "Radii about GroupPos, ten to a decade from 0.01 to 2 R200c");
    add(kProfileLenPath, column::kCount, "Number of all particles within each radius");
    add(kProfileMassPath, column::kMass, "Mass of all particles within each radius");
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] == 0 && !(type == 0 && info.hasWind)) continue;
        add(profilePathOfType(type), column::kMass,
            "Mass of all particles of type " + std::to_string(type) + " within each radius");
    }
    add(kProfileDensityPath, "mass / comoving length^3", "Mean density between each radius and the one before");
    add(kProfileSpeedPath, column::kSpeed, "Circular velocity at each radius");
}

ProfileFiller::ProfileFiller(const RowPlan& groups, const Physics& physics)
    : physics_(physics),
      radii_(offsetOfPath(groups, kProfileRadiiPath)),
      count_(offsetOfPath(groups, kProfileLenPath)),
      mass_(offsetOfPath(groups, kProfileMassPath)),
      density_(offsetOfPath(groups, kProfileDensityPath)),
      speed_(offsetOfPath(groups, kProfileSpeedPath)) {
    for (int type = 0; type < kMaxTypes; ++type) massOfType_[type] = offsetOfPath(groups, profilePathOfType(type));
}

void ProfileFiller::operator()(const ProfileRadii& radii, std::span<const WithinRadius> enclosed, double* row) const {
    double massBefore = 0, volumeBefore = 0;
    for (std::size_t k = 0; k < kProfileRadii; ++k) {
        const double radius = radii[k], mass = enclosed[k].mass;
        const double volume = 4 * std::numbers::pi / 3 * radius * radius * radius;
        double* values = row + k;
        values[radii_] = radius;
        values[count_] = static_cast<double>(enclosed[k].count);
        values[mass_] = mass;
        values[density_] = (mass - massBefore) / (volume - volumeBefore);
        values[speed_] = std::sqrt(physics_.gravity * mass / (physics_.scaleFactor * radius));
        for (int type = 0; type < kMaxTypes; ++type) {
            if (massOfType_[type] >= 0) values[massOfType_[type]] = enclosed[k].massByType[type];
        }
        massBefore = mass;
        volumeBefore = volume;
    }
}

}  // namespace isohalo
