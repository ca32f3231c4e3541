#include "track/survivors.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace isohalo::BACKEND {
namespace {

/// The core of the members that `coreMember` lists, of which there are `count`.
DEVICE inline void measureCore(const PhaseSpace& space, const Index* coreMember, Index count, Core& core) {
    const Point origin = space.points[coreMember[0]];
    const Aspect aspect = space.aspect;
    double total = 0, x[3] = {}, v[3] = {}, xx = 0, vv = 0;
    for (Index k = 0; k < count; ++k) {
        const Index i = coreMember[k];
        const Point at = space.points[i];
        const double mass = fmax(space.massOf(i), 0x1p-100);
        const double steps[3] = {offset(origin.x, at.x, aspect.x), offset(origin.y, at.y, aspect.y),
                                 offset(origin.z, at.z, aspect.z)};
        total += mass;
        ISOHALO_UNROLL
        for (int axis = 0; axis < 3; ++axis) {
            const double speed = space.velocityOf(i, at, axis);
            x[axis] += mass * steps[axis];
            v[axis] += mass * speed;
            xx += mass * steps[axis] * steps[axis];
            vv += mass * speed * speed;
        }
    }
    xx /= total;
    vv /= total;
    ISOHALO_UNROLL
    for (int axis = 0; axis < 3; ++axis) {
        x[axis] /= total;
        core.coreVelocity[axis] = v[axis] / total;
        xx -= x[axis] * x[axis];
        vv -= core.coreVelocity[axis] * core.coreVelocity[axis];
    }
    const auto shifted = [](u32 from, double units) { return from + static_cast<u32>(static_cast<i32>(units)); };
    core.centre = {shifted(origin.x, x[0] / aspect.x), shifted(origin.y, x[1] / aspect.y),
                   shifted(origin.z, x[2] / aspect.z)};
    core.radius = sqrt(fmax(xx, 1.0));
    core.dispersion = sqrt(fmax(vv, 0.0));
}

/// Fills in all but the subhalos and the tracks' sets.
void describeSets(const TrackContext& context, Survivors& found) {
    const BoundSets& bound = found.subhalos.sets;
    const Segments sets(bound.start);
    const Index* member = bound.member.data();
    const Index* start = sets.start();
    const TypeTest isTracer = context.isTracer();
    const Buffer<u32> before = tabulate<u32>(
        sets.items() + 1, [=, end = sets.items()] DEVICE(Index k) { return k < end && isTracer(member[k]) ? 1U : 0U; });
    exclusiveScan(before);
    const u32* tracersBefore = before.data();
    found.set = filled<Index>(context.members.groups.items(), 0xff);
    found.rank = filled<u8>(found.set.size(), Tag::kUnbound);
    const Buffer<Index> coreMembers(std::size_t{sets.count()} * kCoreSize);
    Index* coreMember = coreMembers.data();
    forEachItem(sets, [=, setOf = found.set.data(), rankOf = found.rank.data()] DEVICE(Index set, Index k) {
        const u32 rank = isTracer(member[k]) ? tracersBefore[k] - tracersBefore[start[set]] : Tag::kBound;
        setOf[member[k]] = set;
        rankOf[member[k]] = static_cast<u8>(rank < Tag::kBound ? rank : Tag::kBound);
        if (rank < kCoreSize) coreMember[std::size_t{set} * kCoreSize + rank] = member[k];
    });

    const PhaseSpace space = context.space();
    const Buffer<Sums<double, 4>> momenta = reduceSegments<Sums<double, 4>>(
        sets, [=] DEVICE(Index set, Index k) { return space.momentumOf(member[k], space.points[member[start[set]]]); });
    found.cores = download(tabulate<Core>(
        sets.count(), [=, momentum = momenta.data(), potential = bound.minusPotential.data()] DEVICE(Index set) {
            Core core{};
            core.tracers = tracersBefore[start[set + 1]] - tracersBefore[start[set]];
            core.mostBound = member[start[set]];
            core.minusPotential = potential[start[set]];
            const double* sum = momentum[set].value;
            core.mass = sum[0];
            for (int axis = 0; axis < 3; ++axis) core.velocity[axis] = sum[0] > 0 ? sum[axis + 1] / sum[0] : 0;
            if (core.tracers > 0)
                measureCore(space, coreMember + std::size_t{set} * kCoreSize,
                            core.tracers < kCoreSize ? core.tracers : kCoreSize, core);
            return core;
        }));
}

/// For each set, the one that takes its members: itself as a rule, or kNone.
std::vector<Index> chooseTakers(const TrackContext& context, const Survivors& found) {
    const Subhalos& subhalos = found.subhalos;
    const Index count = subhalos.sets.count();
    const auto leastTracers = static_cast<Index>(std::min<i64>(kVoters, context.physics.minBound));
    // A set outranks those nested in it, and among the others the one with the heavier past comes first.
    std::vector<double> past(count);
    std::vector<Index> depth(count), order;
    for (Index set = 0; set < count; ++set) {
        past[set] = std::max(past[set], context.tracks[subhalos.track[set]].record.mass);
        if (subhalos.parent[set] != kNone) past[subhalos.parent[set]] = std::max(past[subhalos.parent[set]], past[set]);
        if (found.cores[set].tracers >= leastTracers) order.push_back(set);
    }
    for (Index set = count; set-- > 0;)
        depth[set] = subhalos.parent[set] == kNone ? 0 : depth[subhalos.parent[set]] + 1;
    std::ranges::sort(order, {}, [&](Index set) {
        return std::tuple(subhalos.group[set], -past[set], depth[set], -found.cores[set].mass,
                          found.cores[set].mostBound);
    });
    std::vector<Index> start(context.members.groups.count() + 1);
    std::vector<Core> cores;
    for (const Index set : order) {
        ++start[subhalos.group[set] + 1];
        cores.push_back(found.cores[set]);
    }
    std::partial_sum(start.begin(), start.end(), start.begin());
    const std::vector<Index> sinks = findSinks(cores, start, context.physics.grid.aspect);

    std::vector<Index> taker(count, kNone);
    for (Index k = 0; k < order.size(); ++k) taker[order[k]] = order[sinks[k] == kNone ? k : sinks[k]];
    for (Index set = count; set-- > 0;) {
        if (taker[set] == kNone && subhalos.parent[set] != kNone) taker[set] = taker[subhalos.parent[set]];
    }
    return taker;
}

/// The sets that start at `firsts` among `all`.
BoundSets chooseSets(const Buffer<Index>& members, const Buffer<float>& potentials, const std::vector<Index>& firsts,
                     const std::vector<Index>& sizes) {
    const Segments sets = Segments::ofSizes(sizes);
    const Buffer<Index> places(sets.items()), onDevice = upload(firsts);
    forEachItem(sets, [first = onDevice.data(), start = sets.start(), place = places.data()] DEVICE(
                          Index set, Index k) { place[k] = first[set] + (k - start[set]); });
    return {{gather(members, places), sets.hostStart()}, gather(potentials, places)};
}

/// Unbinds the takers again with what they have taken, and drops the other sets. Returns each set's new number, which
/// is its taker's.
std::vector<Index> handOver(const TrackContext& context, const std::vector<Index>& taker, Survivors& found) {
    const Subhalos before = std::exchange(found.subhalos, {});
    std::vector<Index> again(taker.size(), kNone);
    Index count = 0;
    for (Index set = 0; set < taker.size(); ++set) {
        if (taker[set] == set || taker[set] == kNone) continue;
        if (again[taker[set]] == kNone) again[taker[set]] = count++;
        again[set] = again[taker[set]];
    }
    const Buffer<Index> labels = relabel(std::exchange(found.set, {}), upload(again)), chosen = selectLabelled(labels);
    const BoundSets grown = count == 0
                                ? BoundSets{}
                                : unbind(context.members.particles,
                                         ParticleSets::byLabel(gather(labels, chosen), chosen, count), context.physics);

    std::vector<Index> number(taker.size(), kNone), firsts, sizes, kept;
    for (Index set = 0; set < taker.size(); ++set) {
        if (taker[set] != set) continue;
        // Should the two together not stay bound, the taker goes on as it was.
        const bool isGrown = again[set] != kNone && grown.size(again[set]) > 0;
        firsts.push_back(isGrown ? before.sets.member.count() + grown.start[again[set]] : before.sets.start[set]);
        sizes.push_back(isGrown ? grown.size(again[set]) : before.sets.size(set));
        number[set] = static_cast<Index>(kept.size());
        kept.push_back(set);
    }
    found.subhalos.sets = chooseSets(concatenate(before.sets.member, grown.member),
                                     concatenate(before.sets.minusPotential, grown.minusPotential), firsts, sizes);
    for (const Index set : kept) {
        Index parent = before.parent[set];
        while (parent != kNone && number[parent] == kNone) parent = before.parent[parent];
        found.subhalos.group.push_back(before.group[set]);
        found.subhalos.track.push_back(before.track[set]);
        found.subhalos.parent.push_back(parent == kNone ? kNone : number[parent]);
    }
    std::vector<Index> ofTaker(taker.size());
    std::ranges::transform(taker, ofTaker.begin(), [&](Index set) { return set == kNone ? kNone : number[set]; });
    return ofTaker;
}

/// An ended track's voter, and the set that binds it.
struct Bequest {
    Index track, set;
    u32 rank;
    Index member;
};

/// The descendant of a track that has dissolved is the one that binds most of its voters.
void findDescendants(const TrackContext& context, const Sources& sources, const Survivors& found) {
    LocalTracks& tracks = context.tracks;
    if (context.members.source.empty()) return;
    std::vector<u64> ids(tracks.size(), Tag::kNone);
    for (Index t = 0; t < tracks.size(); ++t) {
        if (tracks[t].record.deathFrame == context.frame && tracks[t].descendant == kNone) ids[t] = tracks[t].id;
    }
    const Buffer<u64> dissolved = upload(ids);
    const u64* tag = context.members.source.data();
    const Index *track = sources.track.data(), *set = found.set.data();
    const Buffer<Index> voters = selectWhere(found.set.size(), [=, id = dissolved.data()] DEVICE(Index i) {
        return Tag::rank(tag[i]) < kVoters && set[i] != kNone && id[track[i]] == Tag::track(tag[i]);
    });
    std::vector<Bequest> votes = download(tabulate<Bequest>(voters.size(), [=, at = voters.data()] DEVICE(Index k) {
        return Bequest{track[at[k]], set[at[k]], Tag::rank(tag[at[k]]), at[k]};
    }));
    std::ranges::sort(votes, {}, [](const Bequest& vote) { return std::tuple(vote.track, vote.rank, vote.member); });
    for (std::size_t first = 0, end = 0; first < votes.size(); first = end) {
        while (end < votes.size() && votes[end].track == votes[first].track) ++end;
        const Bequest& best = winningVote(std::span<const Bequest>(&votes[first], end - first),
                                          [](const Bequest& vote) { return vote.set; });
        tracks[best.track].descendant = found.subhalos.track[best.set];
    }
}

}  // namespace

Survivors unbindTracks(const TrackContext& context, const Sources& sources) {
    LocalTracks& tracks = context.tracks;
    Survivors found{unbindCandidates(context.members.particles, candidatesOfTracks(context, sources), context.physics),
                    {},
                    {},
                    {},
                    std::vector<Index>(tracks.size(), kNone)};
    describeSets(context, found);
    const std::vector<Index> trackOfSet = found.subhalos.track;
    std::vector<Index> number(trackOfSet.size());
    std::iota(number.begin(), number.end(), 0);
    // The first frame is as `find` has it.
    if (const std::vector<Index> taker = context.isFirstFrame ? number : chooseTakers(context, found);
        taker != number) {
        number = handOver(context, taker, found);
        describeSets(context, found);
    }
    for (Index set = 0; set < number.size(); ++set) found.setOfTrack[trackOfSet[set]] = number[set];

    for (Index t = 0; t < tracks.size(); ++t) {
        const Index set = found.setOfTrack[t], holder = set == kNone ? kNone : found.subhalos.track[set];
        tracks[t].parent = kNone;
        if (holder == t) {
            tracks[t].record.deathFrame = -1;
            tracks[t].record.mass = found.cores[set].mass * context.physics.greatestMass;
        } else if (tracks[t].isLiving()) {
            tracks[t].end(context.frame);
            tracks[t].descendant = holder;
        }
    }
    findDescendants(context, sources, found);
    return found;
}

}  // namespace isohalo::BACKEND
