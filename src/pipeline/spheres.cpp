// Every part is told all spheres, and sends the distances of its particles in each to the batch that has the group.
#include <numbers>

#include "halos/halos.hpp"
#include "pipeline/findings.hpp"

namespace isohalo::BACKEND {
namespace {

struct OpenSphere {
    Index group;  ///< on this rank
    Sphere sphere;
};

/// About how many particles a sphere holds, if it is as dense as a halo.
double expectedCount(const Job& job, const Sphere& sphere) {
    const double radius = std::sqrt(static_cast<double>(sphere.radiusSquared)) / job.physics.grid.scale;
    const double mass = 4 * std::numbers::pi / 3 * radius * radius * radius * 50 * job.physics.criticalDensity;
    return std::min(mass / job.request.setup.greatestPrimaryMass, static_cast<double>(job.primaryCount()));
}

/// Takes from `open` as many spheres as one batch has room for, and at least one.
std::vector<OpenSphere> takeBatch(const Job& job, std::vector<OpenSphere>& open) {
    std::vector<OpenSphere> taken;
    for (auto room = static_cast<double>(2 * job.team.plan.batchMembers); !open.empty(); open.pop_back()) {
        room -= expectedCount(job, open.back().sphere);
        if (room < 0 && !taken.empty()) break;
        taken.push_back(open.back());
    }
    return taken;
}

struct SphereMail {
    Mail<u64> keys;
    Mail<double> masses;

    void send(const Cloud& cloud, const Buffer<Sphere>& spheres, const Buffer<Index>& firstOfBox) {
        const Tree tree = cloud.tree();
        const Enclosed found = pointsInSpheres(tree, cloud.owned, spheres);
        if (found.point.empty()) return;
        const std::vector<Index> start = download(gather(segmentStarts(found.sphere, spheres.count()), firstOfBox));
        keys.send(distanceKeys(found, tree.points.view(), spheres.data(), firstOfBox), start);
        if (cloud.mass.size() > 0)
            masses.send(gather(cloud.mass.load(), gather(cloud.order.load(), found.point)), start);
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

std::vector<Sphere> spheresOf(const std::vector<OpenSphere>& batch) {
    std::vector<Sphere> spheres;
    for (const OpenSphere& one : batch) spheres.push_back(one.sphere);
    return spheres;
}

SphereMail collect(Job& job, const std::vector<std::vector<OpenSphere>>& batches) {
    Team& team = job.team;
    std::vector<Sphere> own;
    std::vector<Index> counts;
    for (const std::vector<OpenSphere>& batch : batches) {
        for (const OpenSphere& one : batch) own.push_back(one.sphere);
        counts.push_back(static_cast<Index>(batch.size()));
    }
    std::vector<Index> first{0};
    for (const Index count : team.pool(std::move(counts))) first.push_back(first.back() + count);
    const Buffer<Sphere> spheres = upload(team.pool(std::move(own)));
    const Buffer<Index> firstOfBox = upload(first);
    const auto boxes = static_cast<Index>(batches.size());
    SphereMail mail{{team, boxes}, {team, boxes}};
    team.forEachPage([&](Index page) {
        mail.send(job.primaries[page], spheres, firstOfBox);
        mail.send(job.secondaries[page], spheres, firstOfBox);
    });
    mail.keys.deliver();
    mail.masses.deliver();
    return mail;
}

}  // namespace

void measureSpheres(Job& job, Findings& findings) {
    constexpr float kLargest = 0x1p120F;  // so that growth ends, whatever the masses
    std::vector<OpenSphere> open;
    for (Index group = 0; group < findings.groups.size(); ++group)
        open.push_back({group, firstSphere(findings.groups[group], job.physics)});
    // A sphere that proves too small grows, and comes again in the next round.
    while (sumOverRanks(job.team.ranks, open.size()) > 0) {
        std::vector<std::vector<OpenSphere>> batches(job.team.pages());
        for (std::vector<OpenSphere>& batch : batches) batch = takeBatch(job, open);
        const SphereMail mail = collect(job, batches);
        for (Index box = 0; box < batches.size(); ++box) {
            const std::vector<OpenSphere>& batch = batches[box];
            if (batch.empty()) continue;
            std::vector<GroupRecord> groups;
            for (const OpenSphere& one : batch) groups.push_back(findings.groups[one.group]);
            for (const Index small : measureOverdensities(mail.keys.receive(box), mail.masses.receive(box),
                                                          spheresOf(batch), groups, job.physics)) {
                const Sphere sphere = batch[small].sphere;
                if (sphere.radiusSquared < kLargest)
                    open.push_back({batch[small].group, {sphere.centre, sphere.radiusSquared * 3}});
            }
            for (std::size_t i = 0; i < batch.size(); ++i) findings.groups[batch[i].group] = groups[i];
        }
    }
}

}  // namespace isohalo::BACKEND
