// A rank's groups, from their measuring until they are written. They wait with the host, whichever the back end.
#pragma once

#include "domain/host_room.hpp"
#include "pipeline/member_table.hpp"
#include "pipeline/run_finder.hpp"
#include "pipeline/tables.hpp"

namespace isohalo {

/// Which tables and columns a run writes.
struct CatalogueContents {
    const PropertyPlan& properties;
    bool withSubhalos = false;
    bool withGroupTrees = false;
    bool idsRepeat = false;
};

namespace cpu {
struct StoredBatch;
class Store;
}  // namespace cpu

class LocalCatalogue {
public:
    /// With a budget, what does not fit into a part of it waits in a scratch file. With `isOnDisk` everything does.
    LocalCatalogue(const Request& request, Collectives& all, bool isOnDisk);
    LocalCatalogue(const LocalCatalogue&) = delete;
    LocalCatalogue& operator=(const LocalCatalogue&) = delete;
    ~LocalCatalogue();

    void add(MeasuredBatch batch);

    [[nodiscard]] std::size_t batchCount() const;
    /// Calls `update` once with the groups of a batch, and keeps what it changes. Ranks differ in their batches: past
    /// batchCount() there are no groups, so `update` may be collective.
    void withGroups(std::size_t batch, const std::function<void(std::span<GroupRecord>)>& update);
    /// The same, but what changes is their rows of the chosen properties.
    void withGroupRows(std::size_t batch,
                       const std::function<void(std::span<const GroupRecord>, std::span<double>)>& update);
    /// Gives up the members of a batch's satellites.
    HostVector<SatelliteMember> takeSatelliteMembers(std::size_t batch);

    /// Collective. Sorts the groups, and fills the summary's counts.
    void order(const CatalogueContents& contents, Summary& summary);
    /// Once they are in order: where each group of a batch starts in the tables, and where the tables end.
    [[nodiscard]] std::vector<GroupOffsets> offsetsOf(std::size_t batch) const;
    [[nodiscard]] const GroupOffsets& end() const { return end_; }
    [[nodiscard]] HostRoom& room() { return room_; }

    /// Collective. Writes the groups' tables, their columns of /Particles and the sorted snapshot, and leaves this
    /// empty. It calls `completeGroups` once all else is on its way, and that may still change the groups' records.
    void write(const CatalogueContents& contents, const std::function<void()>& completeGroups);

private:
    const Request& request_;
    HostRoom room_;
    u64 bytes_ = 0;
    GroupOffsets end_;
    std::unique_ptr<cpu::Store> store_;  ///< for the next batch
    std::vector<cpu::StoredBatch> batches_;
};

}  // namespace isohalo
