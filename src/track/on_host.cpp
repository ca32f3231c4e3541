#include "halos/members.hpp"
#include "track/follow_batch.hpp"

namespace isohalo {

MeasuredBatch followOnHost(HostGroups& host, Index number, const Branches& branches, BatchOfTracks batch) {
    return host.measureBy(number, batch.setup, [&](cpu::Members& members) {
        return cpu::followBatch(std::move(members), branches, std::move(batch));
    });
}

HostVector<SourceEntry> seedsOnHost(HostGroups& host, Index number, const Branches& branches, const BatchSetup& setup) {
    HostVector<SourceEntry> seeds;
    host.measureBy(number, setup, [&](cpu::Members& members) {
        seeds = cpu::seedsOfBatch(std::move(members), branches, setup, nullptr);
        return MeasuredBatch{};
    });
    return seeds;
}

}  // namespace isohalo
