#include "pipeline/host_groups.hpp"

#include "pipeline/batch.hpp"
#include "pipeline/members.hpp"

namespace isohalo {

struct HostGroups::State {
    State(const RunOptions& run, const Plan& plan, Index batches)
        : domain(ranksOf(run), {plan.tier == Tier::disk ? Tier::disk : Tier::backend}, run.scratch),
          exchange(domain, batches) {}

    cpu::Domain domain;
    cpu::MemberExchange exchange;
};

HostGroups::HostGroups(const RunOptions& run, const Plan& plan, Index batchesPerRank)
    : state_(std::make_unique<State>(run, plan, batchesPerRank)) {}

HostGroups::~HostGroups() = default;

void HostGroups::send(MemberTable<HostVector> members, const std::vector<Index>& start) {
    label::AndFields::forEach([&](auto field) {
        if (!members.get(field).empty())
            state_->exchange.get(field).send(cpu::upload(std::exchange(members.get(field), {})), start);
    });
}

void HostGroups::deliver() { state_->exchange.deliver(); }

MeasuredBatch HostGroups::measure(Index batch, const BatchSetup& setup, const HostBranches& branches,
                                  bool withSubhalos) {
    return measureBy(batch, setup, branches, [&](cpu::Members& members, const cpu::Branches& onHost) {
        return cpu::measureBatch(std::move(members), setup, onHost, withSubhalos);
    });
}

MeasuredBatch HostGroups::measureBy(Index batch, const BatchSetup& setup, const HostBranches& branches,
                                    const std::function<MeasuredBatch(cpu::Members&, const cpu::Branches&)>& method) {
    using namespace cpu;
    Members members = state_->exchange.receive(batch, 1, setup.idsRepeat);
    return method(members, {upload(branches.firstNode), upload(branches.lastNode), upload(branches.peakDensity)});
}

}  // namespace isohalo
