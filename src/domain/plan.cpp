#include "domain/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

constexpr u64 kMebibyte = u64{1} << 20;
constexpr u64 kMostPages = 1024;
/// Leaves room for ghosts under the 2^31 points of a tree.
constexpr u64 kMostInPart = u64{3} << 29;
/// A budget does not hold a single group to less than the program itself takes.
constexpr u64 kLeastForGroup = 32 * kMebibyte;
/// Tables up to this size count as part of the program, so that a small job can be paged in a small budget.
constexpr u64 kSmallTables = 8 * kMebibyte;
/// The exchanges' offsets, for each page of a rank and each part of the job.
constexpr u64 kBytesPerPageAndPart = 96;

u64 mebibytes(u64 bytes) { return divideRoundingUp(bytes, kMebibyte); }
u64 lessOrZero(u64 bytes, u64 taken) { return bytes - std::min(bytes, taken); }

/// The most bytes that a rank needs, for each particle where nothing else is said.
struct Costs {
    explicit Costs(const Demand& demand) : share(divideRoundingUp<u64>(demand.particles, demand.ranks)) {
        const u64 searching = (demand.withTree ? 64 : 36) + demand.extraBytes;
        inPart = (searching + demand.fieldBytes) * 5 / 4;
        // A lone GPU can leave the fields on the host until it needs them.
        unpaged = demand.ranks > 1 ? inPart : searching + (demand.onGpu && !demand.liesOnGpu ? 0 : demand.fieldBytes);
        // A rank that holds more than its share must still load those particles, and route them to their parts.
        constexpr u64 kRoutingBytes = 48;
        const u64 loadsAs = demand.mostLoaded * std::min(demand.fieldBytes + kRoutingBytes, inPart) / inPart;
        share = std::max({share, loadsAs, demand.mostLoaded > kMostInPart ? demand.mostLoaded : 0});
        waiting = waitingBytes(demand);
        member = 108 + demand.fieldBytes + 2 * demand.labelBytes;
        wholeTree = wholeTreeBytes(demand);
    }

    u64 share;      ///< a rank's particles
    u64 inPart;     ///< of one part among several, with its ghosts
    u64 unpaged;    ///< of a rank's only part
    u64 waiting;    ///< of a member, until its batch is worked on
    u64 member;     ///< of the batch that is sorted, unbound and measured
    u64 wholeTree;  ///< in all
};

/// Sets the sizes of groups and batches, given the bytes that other arrays take meanwhile.
void sizeBatches(Plan& plan, const Costs& costs, u64 room, u64 onBackend, u64 onHost) {
    const Supply& supply = plan.supply;
    const auto largestIn = [&](u64 memory, u64 taken) {
        const u64 budgeted = std::max(lessOrZero(supply.budget, taken), kLeastForGroup);
        const u64 bytes = lessOrZero(memory, taken);
        return std::min((supply.budget > 0 ? std::min(bytes, budgeted) : bytes) / costs.member, kMostInPart);
    };
    plan.batchMembers = std::clamp<u64>(std::max(lessOrZero(room, onBackend), room / 8) / costs.member, 1, kMostInPart);
    const u64 besideBackend = plan.demand.readBytes + (plan.demand.onGpu ? onHost : onBackend);
    plan.largestGroupOnHost = largestIn(supply.host, besideBackend);
    plan.largestGroup = plan.demand.onGpu ? largestIn(supply.backend, onBackend) : plan.largestGroupOnHost;
}

std::optional<Plan> fit(const Demand& demand, const Supply& supply) {
    const Costs costs(demand);
    const auto budgeted = [&](u64 bytes) { return supply.budget > 0 ? std::min(supply.budget, bytes) : bytes; };
    const u64 hostRoom = lessOrZero(budgeted(supply.host), demand.readBytes);
    const u64 room = demand.onGpu ? budgeted(supply.backend) : hostRoom;
    if (hostRoom == 0 || costs.wholeTree > std::max(hostRoom / 4 * 3, kSmallTables)) return {};
    const u64 treeOnBackend = demand.onGpu ? costs.wholeTree / 2 : costs.wholeTree;

    Plan plan{.demand = demand, .supply = supply};
    const bool fitsBackend = costs.share * costs.unpaged + (demand.ranks > 1 ? treeOnBackend : 0) <= room;
    const u64 fieldsOnHost = costs.share * demand.fieldBytes + costs.wholeTree;
    if (fitsBackend && costs.share <= kMostInPart && (!demand.onGpu || fieldsOnHost <= hostRoom)) {
        plan.keepsFieldsOnGpu = demand.onGpu && (demand.ranks > 1 || demand.liesOnGpu ||
                                                 costs.share * (costs.unpaged + demand.fieldBytes) <= room);
        // The members of several batches all wait until the last one.
        const u64 besideBatch = costs.share * demand.sphereBytes + treeOnBackend;
        const bool isOneBatch = besideBatch + (costs.share + 1) * costs.member <= room;
        sizeBatches(plan, costs, room, besideBatch + (isOneBatch ? 0 : costs.share * costs.waiting), costs.wholeTree);
        return plan;
    }

    const bool fitsHost = costs.share * costs.inPart + costs.wholeTree <= hostRoom;
    if (!fitsHost && supply.budget == 0) return {};
    plan.tier = !fitsHost ? Tier::disk : demand.onGpu ? Tier::host : Tier::backend;
    const u64 forPage = room - std::min(treeOnBackend, room / 4 * 3);
    const u64 pages = divideRoundingUp(costs.share, std::clamp<u64>(forPage / costs.inPart, 1, kMostInPart));
    if (pages > kMostPages ||
        pages * pages * demand.ranks * kBytesPerPageAndPart > std::max(hostRoom / 8, kSmallTables))
        return {};
    plan.pages = static_cast<Index>(std::max<u64>(pages, 2));
    const u64 waiting = fitsHost ? costs.share * (demand.sphereBytes + costs.waiting) : 0;
    sizeBatches(plan, costs, room, room - forPage + (demand.onGpu ? 0 : waiting), costs.wholeTree + waiting);
    return plan;
}

bool holdsGroup(const Plan& plan, u64 members) {
    return members <= std::max(plan.largestGroup, plan.largestGroupOnHost);
}

/// The least budget in MiB, to 2%, from which on all hold the job and the group; 0 where the memory itself is too
/// small. The search comes from above, since a job without pages may have less room for a group than one with.
u64 workingBudget(const Demand& demand, Supply supply, u64 members) {
    const u64 least = mebibytes(demand.readBytes > 0 ? demand.readBytes + kLeastForGroup : 1);
    u64 working = 0;
    for (u64 budget = mebibytes(std::max(supply.host, supply.backend)); budget >= least; budget -= 1 + budget / 64) {
        supply.budget = budget * kMebibyte;
        const std::optional<Plan> plan = fit(demand, supply);
        if (plan && holdsGroup(*plan, members)) {
            working = budget;
        } else if (working > 0) {
            break;
        }
    }
    return working;
}

/// What takes a rank's memory, as words for a message.
std::string describeJob(const Demand& demand, const Costs& costs) {
    std::string words = fmt::format("{} particles{}", costs.share, demand.ranks > 1 ? " on each rank" : "");
    if (costs.wholeTree > kSmallTables) words += ", with the whole halo tree, which --halo-tree groups would spare,";
    if (demand.readBytes > 0) words += " from a file with large compressed chunks";
    return words;
}

[[noreturn]] void refuseJob(const Demand& demand, const Supply& supply) {
    const Costs costs(demand);
    const std::string job = describeJob(demand, costs);
    const u64 budget = workingBudget(demand, supply, 0);
    if (budget > 0 && supply.budget > 0)
        throw OutOfMemory(fmt::format("{} need a larger budget: give --memory {}MiB or more", job, budget));
    const u64 perParticle = demand.onGpu ? costs.inPart : costs.unpaged;
    const u64 needed =
        costs.share * perParticle + demand.readBytes + (demand.onGpu || demand.ranks > 1 ? costs.wholeTree : 0);
    if (budget > 0) {
        throw OutOfMemory(
            fmt::format("{} do not fit in memory: give --memory {}MiB to work through a scratch file (they need about "
                        "{} MiB, and {} MiB are free)",
                        job, std::max(budget, mebibytes(supply.host / 4 * 3)), mebibytes(needed), supply.host >> 20));
    }
    throw OutOfMemory(fmt::format(
        "{} need about {} MiB, and {} MiB are free{}; no --memory can page that, so use more ranks or machines", job,
        mebibytes(needed), supply.host >> 20,
        demand.onGpu ? fmt::format(", with {} MiB on the GPU", supply.backend >> 20) : ""));
}

}  // namespace

Plan planMemory(const Demand& demand, const Supply& supply) {
    const std::optional<Plan> plan = fit(demand, supply);
    if (!plan) refuseJob(demand, supply);
    return *plan;
}

void requireRoomForGroup(const Plan& plan, u64 members) {
    if (holdsGroup(plan, members)) return;
    const std::string problem = fmt::format("one group has {} particles, and the memory holds one of at most {}",
                                            members, std::max(plan.largestGroup, plan.largestGroupOnHost));
    if (const u64 budget = workingBudget(plan.demand, plan.supply, members); budget > 0)
        throw OutOfMemory(fmt::format("{}; give --memory {}MiB, or shorten the linking length", problem, budget));
    if (members > kMostInPart)
        throw OutOfMemory(problem + "; no memory holds a larger one, so shorten the linking length");
    throw OutOfMemory(
        fmt::format("{}; it needs {} MiB on one rank, and {} MiB are free: run fewer ranks on a machine, or shorten "
                    "the linking length",
                    problem, mebibytes(members * Costs(plan.demand).member), plan.supply.host >> 20));
}

void requireRoomForSphere(const Plan& plan, u64 particles) {
    if (particles <= plan.largestGroup) return;
    const u64 budget = plan.demand.onGpu ? 0 : workingBudget(plan.demand, plan.supply, particles);
    const std::string cure = budget > 0               ? fmt::format("give --memory {}MiB, or ", budget)
                             : !plan.demand.onGpu     ? ""
                             : plan.supply.budget > 0 ? "give a larger --memory or --device cpu, or "
                                                      : "give --device cpu, or ";
    throw OutOfMemory(
        fmt::format("the properties of one group's spheres take {} particles, and the memory holds at most {}; {}leave "
                    "those out of --properties",
                    particles, plan.largestGroup, cure));
}

void requireRoomForGroups(const Plan& plan, u64 bytes) {
    if (plan.supply.budget == 0 || bytes <= std::max(plan.supply.budget, kLeastForGroup)) return;
    throw OutOfMemory(fmt::format(
        "the groups are so many that their lists take {} MiB on one rank; give --memory {}MiB, or raise --min-size",
        mebibytes(bytes), mebibytes(bytes + bytes / 16)));
}

int fewestRanksWithoutPages(Demand demand, const Supply& supply) {
    constexpr Index kMostRanks = 1 << 20;
    const auto needsPages = [&](Index ranks) {
        demand.ranks = static_cast<int>(ranks);
        const std::optional<Plan> plan = fit(demand, supply);
        return !plan || plan->pages > 1;
    };
    // One rank has no ghosts, and so may do where two will not.
    if (!needsPages(1)) return 1;
    return needsPages(kMostRanks) ? 0 : static_cast<int>(partitionPoint(2, kMostRanks, needsPages));
}

}  // namespace isohalo
