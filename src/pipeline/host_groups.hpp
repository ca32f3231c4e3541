// Groups that are too large for the GPU. Their members never gather on it: they travel from host to host, and the CPU
// back end, which gives the same bits, measures them one at a time.
#pragma once

#include <memory>

#include "domain/plan.hpp"
#include "halos/branches.hpp"
#include "pipeline/member_table.hpp"

namespace isohalo {

namespace cpu {
struct Members;
}  // namespace cpu

class HostGroups {
public:
    HostGroups(const RunOptions& run, const Plan& plan, Index batchesPerRank);
    ~HostGroups();

    /// Box b gets the members [start[b], start[b + 1]).
    void send(MemberTable<HostVector> members, const std::vector<Index>& start);
    /// Collective.
    void deliver();
    /// As measureBatch(), for each of this rank's batches in turn.
    MeasuredBatch measure(Index batch, const BatchSetup& setup, const Branches& branches, bool withSubhalos);
    /// The same, by another method.
    MeasuredBatch measureBy(Index batch, const BatchSetup& setup,
                            const std::function<MeasuredBatch(cpu::Members&)>& method);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace isohalo
