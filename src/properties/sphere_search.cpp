#include "properties/sphere_search.hpp"

#include <algorithm>
#include <bit>

namespace isohalo {
namespace {

/// Up to these many particles, a list costs about as much as the counts that would spare it.
constexpr u64 kCheapSphere = 4096;

/// The same for a shell around `inside` particles. A count opens the leaves on its surface, which grows as the 2/3
/// power.
u64 cheapShell(u64 inside) { return u64{1} << std::max<u64>(2 * std::bit_width(inside) / 3, 9) >> 1; }

}  // namespace

SphereSearch::SphereSearch(const SphereRule& rule, Point centre, double groupMass, u64 members, Masses& masses)
    : rule_(&rule),
      masses_(&masses),
      centre_(centre),
      members_(members),
      allowance_(std::min({std::max(4 * members, kCheapSphere), rule.mostInSphere, rule.mostInShell})) {
    masses = {};
    for (int k = 0; k < kOverdensityCount; ++k) open_ |= sphereMassUnit(k, rule.physics) > 0 ? 1 << k : 0;
    if (open_ == 0) return;
    const double heaviestFive = kLeastInSphere * rule.physics.greatestMass;
    ask(endOf(sphereAround(centre, groupMass, rule.physics)));
    fifthBefore_ = groupMass < heaviestFive ? endOf(sphereAround(centre, heaviestFive, rule.physics)) : probe_;
}

Shell SphereSearch::shell() const {
    return need_ == Need::list ? Shell{centre_, inner_.end, outer_.end} : Shell{centre_, 0, probe_};
}

u64 SphereSearch::expected() const { return std::max(outer_.tally.count(), need_ == Need::list ? 0 : members_); }

bool SphereSearch::isUnder(int k, double mass, DistanceBits radius) const {
    return rule_->thresholds.isUnder(k, mass, bitCast<float>(radius));
}

/// How far the only open overdensity is sure to hold, by the mass inside inner_ alone.
DistanceBits SphereSearch::safeEnd() const {
    return rule_->thresholds.endOfMass(std::countr_zero(open_), massOf(inner_), inner_.end);
}

void SphereSearch::close(int k, double mass) {
    if (!isOpen(k)) return;
    (*masses_)[k] = mass;
    open_ &= ~(1U << k);
}

void SphereSearch::ask(u64 end) {
    const bool lacksFifth = outer_.tally.count() < kLeastInSphere && fifthBefore_ > 0;
    probe_ = static_cast<DistanceBits>(std::min<u64>(end, lacksFifth ? fifthBefore_ : kBeyondAll));
    need_ = Need::count;
}

void SphereSearch::takeCount(const Tally& tally) {
    const Edge edge{probe_, tally};
    const u64 gained = tally.count() - inner_.tally.count();
    const bool hasFifth = inner_.tally.count() >= kLeastInSphere;
    // The longer a search takes, the more it may list: a density that stays near the threshold makes tiny steps.
    if (hasFifth) allowance_ = std::min(allowance_ + allowance_ / 2, rule_->mostInShell);
    if (gained == 0 || tally.count() < kLeastInSphere || (hasFifth && probe_ <= safeEnd())) return passTo(edge);
    if (probe_ == inner_.end + 1) {  // the fifth particle is one of many at one distance
        for (int k = 0; k < kOverdensityCount; ++k) {
            if (isUnder(k, massOf(edge), inner_.end)) close(k, 0);
        }
        return passTo(edge);
    }
    if (gained <= allowance_) return widenOrList(edge);
    narrow(edge);
}

void SphereSearch::takeList(const double* masses) {
    for (int k = 0; k < kOverdensityCount; ++k) {
        if (masses[k] == 0 || isUnder(k, masses[k], outer_.end)) close(k, masses[k]);
    }
    allowance_ = std::min(4 * allowance_, rule_->mostInShell);
    passTo(outer_);
}

SphereSearch SphereSearch::splitOff() {
    SphereSearch single = *this;
    single.open_ = static_cast<u8>(1U << std::countr_zero(open_));
    single.stepOut(0);
    open_ ^= single.open_;
    if (open_ == 0) need_ = Need::nothing;
    return single;
}

/// Moves inner_ out to an edge, between whose particles no open overdensity is crossed.
void SphereSearch::passTo(const Edge& edge) {
    const bool hadFifth = inner_.tally.count() >= kLeastInSphere;
    const u64 gained = edge.tally.count() - inner_.tally.count();
    outer_ = inner_ = edge;
    need_ = Need::nothing;
    if (inner_.tally.count() < kLeastInSphere) {
        if (inner_.end >= fifthBefore_) return;
        return ask(crowded_ != kNone ? inner_.end + (crowded_ - inner_.end + 1) / 2 : inner_.end + 2 * kOctave);
    }
    crowded_ = kNone;
    const double mass = massOf(inner_);
    for (int k = 0; k < kOverdensityCount; ++k) {
        if (inner_.end == kBeyondAll || isUnder(k, mass, inner_.end)) close(k, mass);
    }
    if (open_ == 0) return;
    if (hadFifth) return stepOut(gained);
    allowance_ = std::min(cheapShell(inner_.tally.count()), rule_->mostInShell);
    need_ = Need::split;
}

/// Takes the safe step, or where the steps have become small, tries a shell that should hold all that remain.
void SphereSearch::stepOut(u64 gained) {
    constexpr u64 kSteps = 4;
    const u64 step = safeEnd() - inner_.end;
    const bool isSmall = step < kOctave / 4;
    if (!isSmall) allowance_ = std::min(cheapShell(inner_.tally.count()), rule_->mostInShell);
    ask(inner_.end + (isSmall && kSteps * gained <= allowance_ ? kSteps * step : step));
}

/// Lists up to an edge if it lies beyond all the crossings, or if no wider shell could be listed.
void SphereSearch::widenOrList(const Edge& edge) {
    outer_ = edge;
    bool holdsAll = true;
    for (int k = 0; k < kOverdensityCount; ++k) holdsAll &= !isOpen(k) || isUnder(k, massOf(edge), edge.end);
    if (holdsAll || crowded_ != kNone || edge.end == kBeyondAll) {
        need_ = Need::list;
    } else {
        ask(edge.end + std::min<u64>(2 * u64{edge.end - inner_.end}, kOctave));
    }
}

/// Falls back from an edge that has too many particles to list.
void SphereSearch::narrow(const Edge& crowded) {
    crowded_ = crowded.end;
    if (outer_.end > inner_.end) {
        need_ = Need::list;
    } else if (inner_.tally.count() >= kLeastInSphere) {
        ask(safeEnd());
    } else {
        // Only the innermost particles need a list. This shrinks the count enough even where it goes as the radius.
        allowance_ = std::min(allowance_, kCheapSphere);
        const u64 shrink = 2 * u64{kOctave} * std::bit_width(crowded.tally.count() / allowance_);
        ask(crowded_ - std::min<u64>(shrink, (crowded_ - inner_.end) / 2));
    }
}

}  // namespace isohalo
