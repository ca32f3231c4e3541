#include "domain/placement.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <queue>
#include <set>

namespace isohalo {
namespace {

/// A set that this rank works on.
struct OwnSet {
    Index index;  ///< of its address on this rank
    Index label;  ///< at its home
    u64 size;
};

struct Destination {
    Index box = kNone, slot = kNone;
};

bool isLarger(const OwnSet& a, const OwnSet& b) { return std::tie(b.size, a.index) < std::tie(a.size, b.index); }

Workload workloadOf(const std::vector<OwnSet>& own, std::size_t labels) {
    Workload workload{0, static_cast<Index>(labels)};
    for (const OwnSet& set : own) workload.cost += costOfSet(set.size);
    std::array<OwnSet, Workload::kOffered> largest{};
    std::partial_sort_copy(own.begin(), own.end(), largest.begin(), largest.end(), isLarger);
    std::ranges::transform(largest, workload.label.begin(), &OwnSet::label);
    std::ranges::transform(largest, workload.size.begin(), &OwnSet::size);
    return workload;
}

/// Deals this rank's sets into batches of about equal cost, the largest first. Returns their destinations by index.
std::vector<Destination> dealIntoBatches(Collectives& all, std::vector<OwnSet> own, std::size_t indices,
                                         const Plan& plan, Placement& placement) {
    struct Need {
        u64 batches, hostSets;
    } need{};
    u64 members = 0;
    constexpr u64 kMembersPerRecord = 5;  // a set's record, with the sums that make it, takes as much memory
    for (const OwnSet& set : own)
        set.size > plan.largestGroup ? ++need.hostSets : members += set.size + kMembersPerRecord;
    need.batches = std::min<u64>(members / plan.batchMembers, own.size()) + 1;
    for (const Need& theirs : all.allGather(need)) {
        placement.batchesPerRank = std::max(placement.batchesPerRank, static_cast<Index>(theirs.batches));
        placement.hostBatchesPerRank = std::max(placement.hostBatchesPerRank, static_cast<Index>(theirs.hostSets));
        placement.hostSets += theirs.hostSets;
    }

    const Index batches = placement.batchesPerRank;
    if (batches > 1) std::ranges::sort(own, isLarger);
    using Load = std::pair<u64, Index>;
    std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
    for (Index batch = 0; batch < batches; ++batch) loads.emplace(0, batch);
    placement.setsOfBatch.resize(batches);
    Index nextOnHost = batches * all.ranks.size() + placement.hostBatchesPerRank * all.ranks.rank();
    std::vector<Destination> destinations(indices);
    for (const OwnSet& set : own) {
        if (set.size > plan.largestGroup) {
            destinations[set.index] = {nextOnHost++, 0};
            continue;
        }
        const auto [load, batch] = loads.top();
        loads.pop();
        loads.emplace(load + costOfSet(set.size), batch);
        destinations[set.index] = {batches * all.ranks.rank() + batch,
                                   static_cast<Index>(placement.setsOfBatch[batch].size())};
        placement.setsOfBatch[batch].push_back(set.label);
    }
    return destinations;
}

}  // namespace

u64 costOfSet(u64 size) { return size * std::bit_width(size); }

std::vector<Move> movesForBalance(std::span<const Workload> workloads) {
    std::vector<Move> offers;
    std::vector<u64> cost;
    std::vector<Index> labels;
    std::set<std::pair<u64, int>> byCost;
    for (int rank = 0; rank < std::ssize(workloads); ++rank) {
        const Workload& workload = workloads[rank];
        for (std::size_t k = 0; k < Workload::kOffered && workload.size[k] > 0; ++k)
            offers.push_back({addressOf(rank, workload.label[k]), 0, workload.size[k]});
        byCost.emplace(cost.emplace_back(workload.cost), rank);
        labels.push_back(workload.labels);
    }
    const u64 mean = std::reduce(cost.begin(), cost.end()) / cost.size();
    std::ranges::stable_sort(offers, std::greater(), &Move::size);
    std::vector<Move> moves;
    for (const Move& offer : offers) {
        const int from = rankAt(offer.from), to = byCost.begin()->second;
        const u64 moved = costOfSet(offer.size);
        if (cost[from] <= mean + mean / 4 || cost[to] + moved >= cost[from]) continue;
        for (const int rank : {from, to}) {
            byCost.erase({cost[rank], rank});
            byCost.emplace(cost[rank] = rank == to ? cost[rank] + moved : cost[rank] - moved, rank);
        }
        moves.push_back({offer.from, addressOf(to, labels[to]++), offer.size});
    }
    return moves;
}

Placement placeSets(Collectives& all, const Sets& sets, const Plan& plan) {
    const int self = all.ranks.rank();
    std::vector<OwnSet> own;
    own.reserve(sets.home.size());
    for (Index label = 0; label < sets.home.size(); ++label) {
        if (sets.home[label] == addressOf(self, label)) own.push_back({label, label, sets.size[label]});
    }
    const std::vector<Workload> workloads = all.allGather(workloadOf(own, sets.home.size()));
    Placement placement;
    for (const Workload& workload : workloads) placement.largestSet = std::max(placement.largestSet, workload.size[0]);
    requireRoomForGroup(plan, placement.largestSet);

    std::map<u64, u64> movedTo;
    std::size_t indices = sets.home.size();
    for (const Move& move : movesForBalance(workloads)) {
        movedTo[move.from] = move.to;
        if (rankAt(move.to) == self) own.push_back({static_cast<Index>(indices++), indexAt(move.from), move.size});
    }
    std::erase_if(own, [&](const OwnSet& set) { return movedTo.contains(addressOf(self, set.index)); });
    const std::vector<Destination> destinations = dealIntoBatches(all, std::move(own), indices, plan, placement);

    struct Question {
        u64 to;
    };
    std::vector<Question> questions;
    std::vector<Index> askers;
    placement.box = placement.slot = std::vector<Index>(sets.home.size(), kNone);
    const auto settle = [&](Index label, Destination destination) {
        placement.box[label] = destination.box;
        placement.slot[label] = destination.slot;
    };
    for (Index label = 0; label < sets.home.size(); ++label) {
        const auto move = movedTo.find(sets.home[label]);
        const u64 address = move != movedTo.end() ? move->second : sets.home[label];
        if (rankAt(address) == self) settle(label, destinations[indexAt(address)]);
        if (rankAt(address) == self || address == Sets::kNoHome) continue;
        questions.push_back({address});
        askers.push_back(label);
    }
    const std::vector<Destination> answers = all.ask(
        questions, [](const Question&) {},
        [&](const Question& question) { return destinations[indexAt(question.to)]; });
    for (std::size_t i = 0; i < askers.size(); ++i) settle(askers[i], answers[i]);
    return placement;
}

}  // namespace isohalo
