#include "halos/shells.hpp"

namespace isohalo::BACKEND {
namespace {

/// Sorts the members by set and squared distance, and returns those two as keys.
Buffer<u64> sortByDistance(const Particles& particles, Buffer<Index> labels, Buffer<Index>& members,
                           const Buffer<Point>& centres, Aspect aspect) {
    Buffer<u64> keys = tabulate<u64>(members.size(), [aspect, points = particles.points().view(), set = labels.data(),
                                                      member = members.data(),
                                                      centre = centres.data()] DEVICE(Index k) {
        return u64{set[k]} << kMagnitudeBits | bitCast<u32>(distanceSquared(centre[set[k]], points[member[k]], aspect));
    });
    labels = {};
    sortPairs(keys, members, kMagnitudeBits + bitsFor(centres.size()));
    return keys;
}

Buffer<float> distancesIn(const Buffer<u64>& keys) {
    return tabulate<float>(keys.size(), [key = keys.data()] DEVICE(Index k) {
        return bitCast<float>(static_cast<u32>(key[k]) & 0x7fffffffU);
    });
}

}  // namespace

Buffer<Point> pointsAt(const Particles& particles, const Buffer<Index>& chosen) {
    return tabulate<Point>(chosen.size(), [points = particles.points().view(), at = chosen.data()] DEVICE(Index k) {
        return at[k] == kNone ? Point{} : points[at[k]];
    });
}

Shells sortIntoShells(const Particles& particles, Buffer<Index> labels, Buffer<Index> members,
                      const Buffer<Point>& centres, Aspect aspect) {
    const Buffer<u64> keys = sortByDistance(particles, std::move(labels), members, centres, aspect);
    Segments sets(
        download(tabulate<Index>(centres.size() + 1, [key = keys.data(), count = keys.count()] DEVICE(Index set) {
            return partitionPoint(0, count, [&](Index k) { return key[k] >> kMagnitudeBits < set; });
        })));
    return {std::move(sets), members, distancesIn(keys)};
}

Shells shellsOfLabels(const Particles& particles, const Buffer<Index>& labels, const std::vector<Index>& sizes,
                      const Buffer<Point>& centres, Aspect aspect) {
    Segments sets = Segments::ofSizes(sizes);
    Buffer<Index> members = selectLabelled(labels, sets.items());
    const Buffer<u64> keys = sortByDistance(particles, gather(labels, members), members, centres, aspect);
    return {std::move(sets), members, distancesIn(keys)};
}

Buffer<u64> sumMasses(const Shells& shells, const HaloFrame* frames, const PhaseSpace& space, const Index* owner) {
    Buffer<u64> sums = filled<u64>(shells.member.size() + 1, 0);
    forEachItem(shells.sets,
                [frames, space, owner, member = shells.member.data(), sum = sums.data()] DEVICE(Index set, Index k) {
                    if (frames[set].mass > 0 && (owner == nullptr || owner[member[k]] == set))
                        sum[k] = RunningSum::term(space.massOf(member[k]) / frames[set].mass);
                });
    exclusiveScan(sums);
    return sums;
}

Buffer<Greatest> vmaxSquared(const Shells& shells, const HaloFrame* frames, const Buffer<u64>& masses) {
    return reduceSegments<Greatest>(shells.sets, [frames, mass = RunningSum{masses.data()}, start = shells.sets.start(),
                                                  squared = shells.radiusSquared.data()] DEVICE(Index set, Index k) {
        const auto within = static_cast<float>(mass.over(start[set], k + 1) * frames[set].mass);
        return Greatest::of(within / fmaxf(sqrtf(squared[k]), frames[set].coreRadius), k);
    });
}

Buffer<HaloFrame> framesOf(const Shells& shells, const Buffer<Point>& centres, const PhaseSpace& space) {
    using Moments = Sums<double, 5>;  // the mass of all, and the mass and the momentum of the nearer half
    const Index* start = shells.sets.start();
    const Point* centre = centres.data();
    const Buffer<Moments> moments =
        reduceSegments<Moments>(shells.sets, [=, member = shells.member.data()] DEVICE(Index set, Index k) {
            const Index i = member[k];
            const double mass = space.massOf(i);
            const double near = 2 * (k - start[set]) < start[set + 1] - start[set] ? mass : 0;
            return Moments{{mass, near, near * space.velocityOf(i, centre[set], 0),
                            near * space.velocityOf(i, centre[set], 1), near * space.velocityOf(i, centre[set], 2)}};
        });
    Buffer<HaloFrame> frames = tabulate<HaloFrame>(
        centres.size(), [=, moment = moments.data(), squared = shells.radiusSquared.data()] DEVICE(Index set) {
            const Index first = start[set], end = start[set + 1];
            if (first == end) return HaloFrame{};
            const double* sum = moment[set].value;
            const double share = sum[1] > 0 ? 1 / sum[1] : 0;
            return HaloFrame{centre[set],
                             {sum[2] * share, sum[3] * share, sum[4] * share},
                             sum[0],
                             fmaxf(sqrtf(squared[first + 6 < end ? first + 6 : end - 1]), 1),
                             fmaxf(sqrtf(squared[end - 1]), 1),
                             0};
        });
    const Buffer<Greatest> peaks = vmaxSquared(shells, frames.data(), sumMasses(shells, frames.data(), space, nullptr));
    forEach(frames.size(), [frame = frames.data(), peak = peaks.data()] DEVICE(Index set) {
        frame[set].vmaxSquared = peak[set].value();
    });
    return frames;
}

}  // namespace isohalo::BACKEND
