// The bytes for each particle here are measured: tests/finder/test_memory.py holds real runs to them.
#include "domain/footprint.hpp"

#include <algorithm>

namespace isohalo {
namespace {

constexpr u64 kProgramBytes = u64{30} << 20;
constexpr u64 kMpiBytes = u64{32} << 20;
constexpr u64 kPinnedBytes = u64{40} << 20;
/// Each array is rounded up to whole huge pages.
constexpr u64 kMostRoundingBytes = u64{24} << 20;
constexpr u64 kLeastSaddleTableBytes = u64{256} << 10;
constexpr u64 kPercentInGroups = 37;
constexpr u64 kCoordinateBytes = 12;
/// On the host, for each member of a group: its ID, and its share of the records.
constexpr u64 kResultBytes = 16;

/// While a part is read, sorted and searched.
u64 searchingBytes(const Plan& plan, u64 share) {
    const Demand& demand = plan.demand;
    // The plan's allowance for extra arrays is for all of them at once, and they are held in different stages.
    u64 each = (demand.wholeTree ? 56 : 30) + demand.extraBytes / 4;
    if (plan.pages > 1) {
        if (!demand.onGpu) each = std::max(each, kCoordinateBytes + demand.fieldBytes);
    } else if (!demand.onGpu) {
        each = each - (demand.wholeTree ? 18 : 2) + demand.fieldBytes;  // the CPU sorts its fields, and keeps no copy
    } else if (plan.keepsFieldsOnGpu) {
        each += demand.fieldBytes;
    }
    return share / plan.pages * each + (demand.wholeTree ? kLeastSaddleTableBytes : 0);
}

/// While a batch of groups is worked on.
u64 measuringBytes(const Plan& plan, u64 share) {
    const Demand& demand = plan.demand;
    const u64 members = share * kPercentInGroups / 100;
    const u64 batches = members / plan.batchMembers + 1;
    const u64 each = (!demand.withTree ? 33 : demand.wholeTree ? 62 : 82) + demand.fieldBytes;
    if (plan.tier != Tier::backend) return members / batches * each;
    const u64 waiting = batches > 1 ? members * waitingBytes(demand) : 0;
    return members / batches * each + waiting + share * demand.sphereBytes;
}

}  // namespace

Footprint expectedPeak(const Plan& plan) {
    const Demand& demand = plan.demand;
    const u64 share = divideRoundingUp<u64>(demand.particles, demand.ranks);
    const u64 arrays = std::max(searchingBytes(plan, share), measuringBytes(plan, share));
    const u64 onHost = kProgramBytes + (demand.ranks > 1 ? kMpiBytes : 0) + demand.readBytes + wholeTreeBytes(demand);
    // Waiting pages have their labels and densities too, and the members that they have sent.
    const u64 allPages = share * (waitingBytes(demand) + (!demand.withTree ? 12 : demand.wholeTree ? 32 : 20));
    if (!demand.onGpu) {
        const u64 rounding = std::min(arrays / 8, kMostRoundingBytes);
        return {onHost + arrays + rounding + (plan.pages > 1 && plan.tier == Tier::backend ? allPages : 0), 0};
    }
    const u64 results = share * kPercentInGroups / 100 * kResultBytes + share * demand.extraBytes / 2;
    const u64 fields = plan.keepsFieldsOnGpu ? results : share / plan.pages * demand.fieldBytes;
    return {onHost + kPinnedBytes + (plan.tier == Tier::host ? allPages : fields), arrays};
}

}  // namespace isohalo
