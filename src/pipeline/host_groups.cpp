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

MeasuredBatch HostGroups::measure(Index batch, const BatchSetup& setup, const Branches& branches, bool withSubhalos) {
    return measureBy(batch, setup, [&](cpu::Members& members) {
        return cpu::measureBatch(std::move(members), setup, branches, withSubhalos);
    });
}

MeasuredBatch HostGroups::measureBy(Index batch, const BatchSetup& setup,
                                    const std::function<MeasuredBatch(cpu::Members&)>& method) {
    cpu::Members members = state_->exchange.receive(batch, 1, setup.idsRepeat);
    return method(members);
}

}  // namespace isohalo
