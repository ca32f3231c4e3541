#include "halos/members.hpp"
#include "track/follow_batch.hpp"

namespace isohalo {

MeasuredBatch followOnHost(HostGroups& host, Index number, const HostBranches& branches, BatchOfTracks batch) {
    return host.measureBy(number, batch.setup, branches, [&](cpu::Members& members, const cpu::Branches& own) {
        return cpu::followBatch(std::move(members), own, std::move(batch));
    });
}

HostVector<SourceEntry> seedsOnHost(HostGroups& host, Index number, const HostBranches& branches,
                                    const BatchSetup& setup) {
    HostVector<SourceEntry> seeds;
    host.measureBy(number, setup, branches, [&](cpu::Members& members, const cpu::Branches& own) {
        seeds = cpu::seedsOfBatch(std::move(members), own, setup, nullptr);
        return MeasuredBatch{};
    });
    return seeds;
}

}  // namespace isohalo
