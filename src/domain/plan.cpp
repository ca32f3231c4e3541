#include "domain/plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

constexpr u64 kMostPages = 1024;
/// Leaves room for ghosts under the 2^31 points of a tree.
constexpr u64 kMostInPart = u64{3} << 29;
/// What sorting and unbinding need for a member of a group, beside its fields.
constexpr u64 kWorkBytesPerMember = 108;
/// A budget does not hold a single group to less than the program itself takes.
constexpr u64 kLeastForGroup = u64{32} << 20;

u64 mebibytes(u64 bytes) { return divideRoundingUp<u64>(bytes, 1 << 20); }

}  // namespace

Plan planMemory(const Demand& demand, const Supply& supply) {
    const u64 share = divideRoundingUp<u64>(demand.particles, demand.ranks);
    const u64 memberBytes = kWorkBytesPerMember + demand.fieldBytes;
    const u64 hotBytes = (demand.withTree ? 64 : 36) + demand.extraBytes;
    const u64 partBytes = (hotBytes + demand.fieldBytes) * 5 / 4;  // with ghosts
    // A lone GPU leaves the fields on the host until it needs them.
    const u64 wholeBytes = demand.ranks > 1 ? partBytes : hotBytes + (demand.onGpu ? 0 : demand.fieldBytes);
    // Every rank holds the halo tree and the tables of the whole snapshot.
    const u64 shared = demand.particles * (demand.withTree ? 5 : 1);
    const u64 needed = share * wholeBytes + (demand.ranks > 1 && !demand.onGpu ? shared : 0);
    const u64 room = supply.budget > 0 ? std::min(supply.budget, supply.backend) : supply.backend;

    Plan plan;
    const auto largestIn = [&](u64 bytes) {
        if (supply.budget > 0) bytes = std::min(bytes, std::max(supply.budget, kLeastForGroup));
        return std::min(bytes / memberBytes, kMostInPart);
    };
    plan.largestGroup = largestIn(supply.backend);
    plan.largestGroupOnHost = largestIn(supply.host);
    if (needed <= room && share <= kMostInPart) {
        plan.batchMembers = std::clamp<u64>((room - share * 12) / memberBytes, 1, kMostInPart);
        return plan;
    }
    const u64 hostRoom = supply.budget > 0 ? std::min(supply.budget, supply.host) : supply.host;
    const u64 hostNeeded = share * partBytes + shared;
    if (supply.budget == 0 && hostNeeded > hostRoom && (demand.onGpu || needed > room)) {
        throw OutOfMemory(
            fmt::format("{} particles need about {} MiB, and {} MiB are free; give a budget with --memory "
                        "to work through a scratch file",
                        share, mebibytes(demand.onGpu ? hostNeeded : needed), hostRoom >> 20));
    }
    plan.tier = hostNeeded <= hostRoom ? (demand.onGpu ? Tier::host : Tier::backend) : Tier::disk;
    const u64 forPage = room - std::min(demand.onGpu ? shared / 2 : shared, room / 4 * 3);
    const u64 inPage = std::clamp<u64>(forPage / partBytes, 1, kMostInPart);
    const u64 pages = std::max<u64>(divideRoundingUp(share, inPage), 2);
    if (pages > kMostPages) {
        throw OutOfMemory(fmt::format("{} particles need a budget of at least {} MiB; raise --memory", share,
                                      mebibytes(4 * partBytes * divideRoundingUp(share, kMostPages))));
    }
    plan.pages = static_cast<Index>(pages);
    plan.batchMembers = std::clamp<u64>(forPage / memberBytes, 1, kMostInPart);
    return plan;
}

}  // namespace isohalo
