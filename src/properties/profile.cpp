#include "properties/profile.hpp"

namespace isohalo::BACKEND {
namespace {

std::vector<Index> setStarts(const Buffer<u64>& keys, Index setCount) {
    return download(tabulate<Index>(setCount + 1, [key = keys.data(), count = keys.count()] DEVICE(Index set) {
        return partitionPoint(0, count, [&](Index i) { return key[i] >> 32 < set; });
    }));
}

/// For each overdensity, the lowest of some places.
struct Innermost {
    Index place[kOverdensityCount] = {kNone, kNone, kNone, kNone, kNone};
    static_assert(kOverdensityCount == 5);

    DEVICE static Innermost join(Innermost a, const Innermost& b) {
        for (int k = 0; k < kOverdensityCount; ++k) a.place[k] = a.place[k] < b.place[k] ? a.place[k] : b.place[k];
        return a;
    }
};

/// A profile whose sets are shells, with the particles inside each.
struct ShellsView {
    ProfileView profile;
    const Tally* inner;  ///< null for none

    [[nodiscard]] DEVICE u64 countInside(Index set) const { return inner != nullptr ? inner[set].count() : 0; }
    /// The mass inside a set, with that of its items before `end`.
    [[nodiscard]] DEVICE double massBefore(Index set, Index end) const {
        if (inner == nullptr) return profile.massThrough(set, end - 1);
        const Index first = profile.start[set];
        const bool massesDiffer = profile.coarse != nullptr;
        Tally all = inner[set];
        all.add({end - first, massesDiffer ? profile.coarse[end] - profile.coarse[first] : 0,
                 massesDiffer ? profile.fine[end] - profile.fine[first] : 0});
        return all.mass(massesDiffer);
    }
};

/// The first particle, from the fifth on, after which the density is under the threshold before the next one comes.
Buffer<Innermost> lastInside(const Segments& sets, const ShellsView shells, const Thresholds thresholds) {
    return reduceSegments<Innermost>(sets, [shells, thresholds] DEVICE(Index set, Index i) {
        const ProfileView& profile = shells.profile;
        Innermost found;
        if (shells.countInside(set) + (i + 1 - profile.start[set]) < kLeastInSphere) return found;
        const bool isLast = i + 1 == profile.start[set + 1];
        // Particles at one distance come in any order, so they count together.
        if (!isLast && profile.key[i + 1] == profile.key[i]) return found;
        const double mass = shells.massBefore(set, i + 1);
        const double next = profile.squaredRadius(isLast ? i : i + 1);
        for (int k = 0; k < kOverdensityCount; ++k) {
            if (isLast || thresholds.isUnder(k, mass, next)) found.place[k] = i;
        }
        return found;
    });
}

/// The mass inside each crossing; 0 where the particles counted are under the threshold themselves.
Buffer<double> massesAtCrossings(const Segments& sets, const ShellsView shells, const Thresholds thresholds) {
    const Buffer<Innermost> lasts = lastInside(sets, shells, thresholds);
    Buffer<double> masses(lasts.size() * kOverdensityCount);
    forEach(lasts.size(), [shells, thresholds, last = lasts.data(), out = masses.data()] DEVICE(Index set) {
        const ProfileView& profile = shells.profile;
        for (int k = 0; k < kOverdensityCount; ++k) {
            const Index i = last[set].place[k];
            double mass = i == kNone ? 0 : shells.massBefore(set, i + 1);
            if (i != kNone && thresholds.isUnder(k, mass, profile.squaredRadius(i))) mass = 0;
            if (i != kNone && shells.countInside(set) >= kLeastInSphere) {  // it may cross before the shell's first
                const double before = shells.massBefore(set, profile.start[set]);
                if (thresholds.isUnder(k, before, profile.squaredRadius(profile.start[set]))) mass = before;
            }
            out[std::size_t{set} * kOverdensityCount + k] = mass;
        }
    });
    return masses;
}

}  // namespace

Buffer<u64> runningSum(const Buffer<double>& masses, const Buffer<Index>& order, double greatest, bool isFine) {
    Buffer<u64> sums = tabulate<u64>(masses.size() + 1, [mass = masses.data(), at = order.data(),
                                                         count = masses.count(), greatest, isFine] DEVICE(Index i) {
        const double scaled = i < count && greatest > 0 ? mass[at != nullptr ? at[i] : i] / greatest * 0x1p32 : 0;
        const auto whole = static_cast<u64>(scaled);
        return isFine ? static_cast<u64>((scaled - static_cast<double>(whole)) * 0x1p32) : whole;
    });
    exclusiveScan(sums);
    return sums;
}

Profile::Profile(Buffer<u64> keys, const Buffer<double>& masses, Index setCount, double greatestMass)
    : keys_(std::move(keys)), sets_({0}) {
    Buffer<Index> order = sequence(keys_.size());
    sortPairs(keys_, order, 32 + bitsFor(setCount));
    if (!masses.empty()) {
        coarse_ = runningSum(masses, order, greatestMass, false);
        fine_ = runningSum(masses, order, greatestMass, true);
    }
    sets_ = Segments(setStarts(keys_, setCount));
}

HostVector<double> Profile::overdensityMasses(const Physics& physics) const {
    HostVector<double> masses = massesInside(Thresholds(physics), {});
    for (int k = 0; k < kOverdensityCount; ++k) {
        const double unit = sphereMassUnit(k, physics);
        for (std::size_t i = k; i < masses.size(); i += kOverdensityCount) masses[i] *= unit;
    }
    return masses;
}

HostVector<double> Profile::massesInside(const Thresholds& thresholds, const Buffer<Tally>& inner) const {
    return downloadLong(massesAtCrossings(sets_, {view(), inner.data()}, thresholds));
}

}  // namespace isohalo::BACKEND
