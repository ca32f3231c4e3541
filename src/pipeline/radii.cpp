#include "pipeline/radii.hpp"

#include "isoden/density.hpp"
#include "octree/neighbours.hpp"

namespace isohalo::BACKEND {
namespace {

int neighboursAvailable(const Job& job, int asked) {
    return static_cast<int>(std::min<u64>(asked, std::max<u64>(job.peakParticleCount(), 1) - 1));
}

/// A run of a page's points, on the host.
std::vector<Point> pointsOnHost(const StoredParticles& particles, Index first, Index count) {
    const Buffer<u32> axes(std::size_t{3} * count);
    particles.get<field::X>().copyTo(axes.slice(0, count), first);
    particles.get<field::Y>().copyTo(axes.slice(count, count), first);
    particles.get<field::Z>().copyTo(axes.slice(std::size_t{2} * count, count), first);
    const std::vector<u32> at = download(axes);
    std::vector<Point> points;
    for (Index i = 0; i < count; ++i) points.push_back({at[i], at[count + i], at[2 * count + i]});
    return points;
}

/// A sphere around `count` of a page's primaries.
Sphere sphereOfPrimaries(const StoredParticles& particles, Index count) {
    const std::vector<Point> points = pointsOnHost(particles, (particles.owned - count) / 2, count);
    Sphere sphere{points[count / 2], 0};
    for (const Point point : points)
        sphere.radiusSquared = std::max(sphere.radiusSquared, distanceSquared(sphere.centre, point, particles.aspect));
    return sphere;
}

/// The squared radius of a ball that holds one of the spheres whole.
float radiusToHoldOne(Point centre, const std::vector<Sphere>& spheres, Aspect aspect) {
    constexpr float kMargin = 1.0001F;  // for the rounding of distances
    float least = INFINITY;
    for (const Sphere& sphere : spheres)
        least = std::min(least,
                         std::sqrt(distanceSquared(centre, sphere.centre, aspect)) + std::sqrt(sphere.radiusSquared));
    return least * least * kMargin;
}

}  // namespace

Radii::Radii(Job& job, const Paged<Index>* wanted)
    : job_(job),
      kern_(neighboursAvailable(job, job.options.nKern)),
      link_(neighboursAvailable(job, job.options.nLink)),
      counts_{std::min(kern_, link_)} {
    if (kern_ != link_) counts_.push_back(std::max(kern_, link_));
    for (const int k : counts_) {
        radii_.push_back(job.domain.keepEach<float>([&](Index page) {
            const StoredParticles& particles = job.primaries[page];
            return neighbourRadii(particles.tree(), particles.owned, k,
                                  wanted != nullptr ? (*wanted)[page].load() : Buffer<Index>());
        }));
    }
    if (job.domain.parts() > 1) boundStrays();
}

/// A part with too few primaries has no bound of its own, and would ask all parts for ghosts. So each of the others
/// names a sphere that holds enough, and a ball reaches only around the nearest.
void Radii::boundStrays() {
    const auto enough = static_cast<Index>(counts_.back() + 1);
    std::vector<Sphere> spheres;
    for (const StoredParticles& particles : job_.primaries) {
        if (particles.owned >= enough) spheres.push_back(sphereOfPrimaries(particles, enough));
    }
    spheres = job_.domain.allGatherFew(std::move(spheres));
    job_.domain.forEachPage([&](Index page) {
        const StoredParticles& particles = job_.primaries[page];
        if (particles.owned == 0 || particles.owned >= enough) return;
        const std::vector<Point> strays = pointsOnHost(particles, 0, particles.owned);
        std::vector<float> radii = download(radii_.back()[page].load());
        for (Index i = 0; i < particles.owned; ++i)
            radii[i] = std::min(radii[i], radiusToHoldOne(strays[i], spheres, particles.aspect));
        radii_.back()[page] = job_.domain.store.keep(upload(radii));
    });
}

void Radii::complete() {
    job_.domain.forEachPage([&](Index page) {
        const Buffer<Index> border = job_.ghosts->borderLeaves(page);
        if (border.empty()) return;
        const Tree tree = job_.primaries[page].tree();
        for (std::size_t i = 0; i < counts_.size(); ++i) {
            const Buffer<float> radii = radii_[i][page].take();
            updateNeighbourRadii(tree, border, counts_[i], radii);
            radii_[i][page] = job_.domain.store.keep(radii);
        }
    });
}

DensityRule ruleFor(const Job& job, const Radii& radii, bool phase) {
    return {radii.kern(), job.physics.grid, job.request.setup.greatestPeakMass, phase, job.physics.greatestSpeed};
}

Paged<float> estimateDensities(Job& job, const Radii& radii, const DensityRule& rule) {
    const GhostedField<double> masses = job.ghosted<field::Mass>(!job.request.setup.equalPeakMasses);
    const GhostedField<Velocity> velocities = job.ghosted<field::Vel>(rule.phase());
    return job.domain.keepEach<float>([&](Index page) {
        return densities(job.primaries[page].tree(), radii.ofKern(page), masses.withGhosts(page),
                         velocities.withGhosts(page), rule);
    });
}

PeakFloor peakFloorOf(Job& job, const Radii& radii, const Paged<float>& densities) {
    const DensityRule inSpace = ruleFor(job, radii, false);
    const bool apart = job.options.minPeak > 0 && job.options.density == DensityKind::phase;
    return {apart ? estimateDensities(job, radii, inSpace) : densities,
            job.options.minPeak * job.request.setup.meanDensity / inSpace.unit()};
}

}  // namespace isohalo::BACKEND
