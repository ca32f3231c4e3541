// Every part is told all spheres, and sends the distances of its particles in each to the batch that has the group.
#include <algorithm>
#include <numbers>

#include "pipeline/spheres.hpp"
#include "properties/halos.hpp"

namespace isohalo::BACKEND {
namespace {

struct OpenSphere {
    Index group;  ///< on this rank
    Sphere sphere;
};

/// About how many particles a sphere of one step holds, if it is as dense as a halo.
double countInUnitSphere(const Job& job) {
    const double radius = 1 / job.physics.grid.scale;
    const double mass = 4 * std::numbers::pi / 3 * radius * radius * radius * 50 * job.physics.criticalDensity;
    return mass / job.request.setup.greatestPrimaryMass;
}

/// Takes from `open` as many spheres as one batch should have room for: at least one, and at most `most`.
HostVector<OpenSphere> takeBatch(const Job& job, HostVector<OpenSphere>& open, std::size_t most) {
    const double perCubicStep = countInUnitSphere(job);
    const auto all = static_cast<double>(job.primaryCount());
    auto room = static_cast<double>(2 * job.domain.plan.batchMembers);
    HostVector<OpenSphere> taken;
    for (; !open.empty() && taken.size() < most; open.pop_back()) {
        const double squared = open.back().sphere.radiusSquared;
        room -= std::min(perCubicStep * squared * std::sqrt(squared), all);
        if (room < 0 && !taken.empty()) break;
        taken.push_back(open.back());
    }
    return taken;
}

struct SphereExchange {
    Exchange<u64> keys;
    Exchange<double> masses;
    u64 limit;  ///< on the particles that one page sends
    int overflows = 0;

    void send(const StoredParticles& particles, const Buffer<Sphere>& spheres, const Buffer<Index>& firstOfBox) {
        const Tree tree = particles.tree();
        const Enclosed found = pointsInSpheres(tree, particles.owned, spheres, limit);
        overflows += found.overLimit ? 1 : 0;
        if (found.point.empty()) return;
        const std::vector<Index> start = download(gather(segmentStarts(found.sphere, spheres.count()), firstOfBox));
        keys.send(distanceKeys(found, tree.points.view(), spheres.data(), firstOfBox), start);
        if (particles.get<field::Mass>().size() > 0)
            masses.send(gather(particles.get<field::Mass>().load(), particles.placesOfFields(found.point)), start);
    }

    static Buffer<u64> distanceKeys(const Enclosed& found, PointsView points, const Sphere* spheres,
                                    const Buffer<Index>& firstOfBox) {
        return tabulate<u64>(
            found.point.size(), [=, sphere = found.sphere.data(), point = found.point.data(), first = firstOfBox.data(),
                                 boxes = firstOfBox.count() - 1] DEVICE(Index i) {
                const Index box = partitionPoint(0, boxes, [&](Index j) { return first[j + 1] <= sphere[i]; });
                return u64{sphere[i] - first[box]} << 32 |
                       bitCast<u32>(distanceSquared(spheres[sphere[i]].centre, points[point[i]]));
            });
    }
};

HostVector<Sphere> spheresOf(const HostVector<OpenSphere>& batch) {
    return tabulateOnHost<Sphere>(batch.size(), [&](Index i) { return batch[i].sphere; });
}

SphereExchange collect(Job& job, const std::vector<HostVector<OpenSphere>>& batches, u64 limit) {
    Domain& domain = job.domain;
    HostVector<Sphere> own;
    std::vector<Index> counts;
    for (const HostVector<OpenSphere>& batch : batches) {
        append(own, spheresOf(batch));
        counts.push_back(static_cast<Index>(batch.size()));
    }
    std::vector<Index> first{0};
    for (const Index count : domain.replicate(std::move(counts))) first.push_back(first.back() + count);
    const Buffer<Sphere> spheres = upload(domain.replicate(std::move(own)));
    const Buffer<Index> firstOfBox = upload(first);
    const auto boxes = static_cast<Index>(batches.size());
    SphereExchange exchange{{domain, boxes}, {domain, boxes}, limit};
    domain.forEachPage([&](Index page) {
        exchange.send(job.primaries[page], spheres, firstOfBox);
        exchange.send(job.secondaries[page], spheres, firstOfBox);
    });
    exchange.overflows = sumOverRanks(domain.ranks, exchange.overflows);
    if (exchange.overflows > 0) return exchange;
    exchange.keys.deliver();
    exchange.masses.deliver();
    return exchange;
}

void measureSpheresOf(Job& job, std::span<GroupRecord> records) {
    constexpr float kLargest = 0x1p120F;  // so that growth ends, whatever the masses
    HostVector<OpenSphere> open(records.size());
    forEachOnHost(open.size(), [&](Index group) {
        open[group] = {group, firstSphere(records[group].centre, records[group].get<column::Mass>(), job.physics)};
    });
    // A sphere that proves too small grows, and comes again in the next round.
    for (std::size_t most = kNone, left = 0; (left = sumOverRanks(job.domain.ranks, open.size())) > 0;) {
        std::vector<HostVector<OpenSphere>> batches(job.domain.pages());
        for (HostVector<OpenSphere>& batch : batches) batch = takeBatch(job, open, most);
        const SphereExchange exchange =
            collect(job, batches, most > 1 ? std::min<u64>(4 * job.domain.plan.batchMembers, 1 << 30) : ~u64{0});
        if (exchange.overflows > 0) {  // many small groups lie in one dense halo
            most = divideRoundingUp<std::size_t>(std::min(most, left), 4);
            for (const HostVector<OpenSphere>& batch : batches) open.insert(open.end(), batch.begin(), batch.end());
            continue;
        }
        for (Index box = 0; box < batches.size(); ++box) {
            const HostVector<OpenSphere>& batch = batches[box];
            if (batch.empty()) continue;
            HostVector<GroupRecord> groups =
                tabulateOnHost<GroupRecord>(batch.size(), [&](Index i) { return records[batch[i].group]; });
            for (const Index small :
                 measureOverdensities(exchange.keys.receive(box), exchange.masses.receive(box), spheresOf(batch),
                                      {groups.data(), groups.size()}, job.physics)) {
                const Sphere sphere = batch[small].sphere;
                if (sphere.radiusSquared < kLargest)
                    open.push_back({batch[small].group, {sphere.centre, sphere.radiusSquared * 3}});
            }
            forEachOnHost(batch.size(), [&](Index i) { records[batch[i].group] = groups[i]; });
        }
    }
}

}  // namespace

void measureSpheres(Job& job, LocalCatalogue& found) {
    const std::size_t batches = std::ranges::max(job.domain.allGather(found.batchCount()));
    for (std::size_t batch = 0; batch < batches; ++batch)
        found.withGroups(batch, [&](std::span<GroupRecord> records) { measureSpheresOf(job, records); });
}

}  // namespace isohalo::BACKEND
