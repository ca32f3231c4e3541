// Which rank works on which set of particles, a group as a rule, and in which batch. A set stays on the rank that holds
// most of it, and only the largest move for balance, so a rank knows of no set of which it holds nothing.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "domain/plan.hpp"
#include "ranks/collectives.hpp"

namespace isohalo {

/// Sets that may lie across ranks, by the labels that one rank has for them.
struct Sets {
    static constexpr u64 kNoHome = ~u64{0};  ///< of a label that no particle has

    std::vector<u64> home;  ///< the address of the one label, on any rank, that stands for the whole set
    std::vector<u64> size;  ///< over all ranks, and not 0; read at the home alone
};

/// Boxes are the batches for the back end, rank by rank, and then those for the host, each of which has one set.
struct Placement {
    Index batchesPerRank = 1, hostBatchesPerRank = 0;
    u64 hostSets = 0, largestSet = 0;  ///< over all ranks
    std::vector<Index> box, slot;      ///< by label: a set's batch, and its place in that
    std::vector<std::vector<Index>>
        setsOfBatch;  ///< of this rank's batches for the back end: the labels at their homes
};

/// Collective. Throws OutOfMemory where one set fits neither the back end nor the host.
Placement placeSets(Collectives& all, const Sets& sets, const Plan& plan);

/// What a rank tells the others of its sets.
struct Workload {
    static constexpr std::size_t kOffered = 8;

    u64 cost = 0;                         ///< of all of them
    Index labels = 0;                     ///< how many labels the rank has
    std::array<Index, kOffered> label{};  ///< of the largest
    std::array<u64, kOffered> size{};     ///< of those, descending; 0 for none
};

struct Move {
    u64 from, to;  ///< the set's home, and an address beyond the labels of the rank that takes it
    u64 size;
};

/// Unbinding a set costs n log n.
u64 costOfSet(u64 size);

/// Takes the largest sets from ranks with far more than their share of work to those with the least.
std::vector<Move> movesForBalance(std::span<const Workload> workloads);

}  // namespace isohalo
