#include "track/follow.hpp"

#include <optional>

#include "pipeline/activation.hpp"
#include "pipeline/passes.hpp"
#include "track/follow_batch.hpp"
#include "track/join.hpp"
#include "track/key_parts.hpp"
#include "track/next_sources.hpp"
#include "track/track_tables.hpp"

namespace isohalo::BACKEND {
namespace {

u64 checksumOfPage(const StoredParticles& particles) {
    const Points points = particles.points();
    const Buffer<Index> order = particles.order.load();
    const Buffer<u64> ids = particles.get<field::Id>().load();
    const Buffer<Velocity> velocities = particles.get<field::Vel>().load();
    const Buffer<double> masses = particles.get<field::Mass>().load();
    using Sum = Sums<u64, 1>;
    const auto term = [point = points.view(), place = order.data(), id = ids.data(), velocity = velocities.data(),
                       mass = masses.data()] DEVICE(Index, Index i) {
        const u64 motion = hashOf(bitCast<Point>(velocity[i])) + (mass != nullptr ? bitCast<u64>(mass[i]) : 0);
        return Sum{
            {mixBits(hashOf(point[i]) + id[place != nullptr ? place[i] : i]) + mixBits(mixBits(motion) + id[i])}};
    };
    return downloadOne(reduceSegments<Sum>(Segments({0, particles.owned}), term)).value[0];
}

/// A sum of hashes, so that neither the particles' order nor their parts change it.
u64 checksumOfParticles(Job& job) {
    u64 sum = 0;
    job.domain.forEachPage([&](Index page) {
        for (const PagedParticles* pages : {&job.primaries, &job.secondaries})
            sum += (*pages)[page].owned > 0 ? checksumOfPage((*pages)[page]) : 0;
    });
    return sumOverRanks(job.domain.ranks, sum);
}

class TrackingPasses : public Passes {
public:
    explicit TrackingPasses(const FrameRequest& frame)
        : Passes({frame.request.withTree, frame.request.tracesMembers(), true, true}), frame_(frame) {}

    void afterLoading(Job& job) override {
        result.checksum = checksumOfParticles(job);
        domain_ = &job.domain;
        entries_ = Exchange<SourceEntry>(job.domain);
    }

    void afterLabelling(Job& job, LabelledParticles& labelled) override {
        owner_.emplace(job.domain, frame_.earlier);
        owner_->chooseHosts(joinSources(job, labelled, frame_.earlier, frame_.seeds), job.physics.grid);
        placeUngrouped(job, labelled, *owner_, entries_);
    }

    void afterPlacing(Job& /*job*/, const Placement& placement) override {
        TrackedBatch staying;
        arrived_ = owner_->sendToBatches(placement, frame_.number, staying.tracks);
        owner_.reset();
        keep(std::move(staying));
    }

    MeasuredBatch measure(Members members, const BatchSetup& batch, const Branches& branches) override {
        return followBatch(std::move(members), branches, tracksOf(batch));
    }

    MeasuredBatch measureOnHost(HostGroups& host, Index number, const BatchSetup& batch,
                                const Branches& branches) override {
        return followOnHost(host, number, branches, tracksOf(batch));
    }

    void afterOrdering(Job& job, LocalCatalogue& found) override {
        const StateCounts& earlier = frame_.earlier.counts();
        const StateCounts now{earlier.tracks + found.end().firstNewTrack, 0, found.end().firstSubhalo};
        TrackTables tables(found.room(), earlier, now, job.request.sink, frame_.descendants);
        std::size_t withGroups = 0;
        for (Waiting& batch : waiting_) {
            LocalTracks tracks = std::exchange(batch.tracks, {});
            const std::vector<i64> ids =
                tables.add(tracks, batch.hasGroups ? found.offsetsOf(withGroups++) : std::vector<GroupOffsets>());
            std::vector<SourceEntry> orphans;
            for (std::size_t t = 0; t < tracks.size(); ++t) {
                if (ids[t] >= 0 && !tracks[t].isLiving())
                    orphans.push_back({tracks[t].record.tracer, Tag::of(ids[t], Tag::kOrphan)});
            }
            sendByKey(entries_, concatenate(withTrackIds(batch.entries.take(), ids), upload(orphans)),
                      job.domain.parts());
        }
        tables.write(writeEntries(job.domain, entries_, frame_.stem, now));
        result.tracks = now.tracks;
    }

    FrameResult result;

private:
    struct Waiting {
        LocalTracks tracks;
        Stored<SourceEntry> entries;
        bool hasGroups;
    };

    void keep(TrackedBatch batch) {
        waiting_.push_back({std::move(batch.tracks), domain_->store.keep(upload(batch.entries)), batch.hasGroups});
    }

    BatchOfTracks tracksOf(const BatchSetup& batch) {
        return {batch,
                std::exchange(arrived_[batch.number], {}),
                frame_.number,
                frame_.earlier.paths().empty(),
                frame_.request.withTree,
                frame_.followsClosely,
                [this](TrackedBatch tracked) { keep(std::move(tracked)); },
                frame_.ahead};
    }

    const FrameRequest& frame_;
    Domain* domain_ = nullptr;
    std::optional<TrackOwner> owner_;
    std::vector<LocalTracks> arrived_;  ///< by batch
    std::vector<Waiting> waiting_;
    Exchange<SourceEntry> entries_;
};

class SeedingPasses : public Passes {
public:
    SeedingPasses(const Request& request, std::filesystem::path stem, FoundAhead& ahead)
        : Passes({true, request.tracesMembers(), false}), stem_(std::move(stem)), ahead_(&ahead) {}

    void afterLoading(Job& job) override {
        parts_ = job.domain.parts();
        entries_ = Exchange<SourceEntry>(job.domain);
    }
    void afterPlacing(Job& job, const Placement& placement) override {
        // What waits is in no plan of the memory. --bound and --particles need more of the search than it holds.
        const bool hasRoom =
            job.domain.plan.supply.budget == 0 && job.domain.pages() == 1 && placement.batchesPerRank == 1;
        if (!hasRoom || job.options.bound || job.options.particles) ahead_ = nullptr;
    }
    MeasuredBatch measure(Members members, const BatchSetup& batch, const Branches& branches) override {
        sendByKey(entries_, upload(seedsOfBatch(std::move(members), branches, batch, ahead_)), parts_);
        return {};
    }
    MeasuredBatch measureOnHost(HostGroups& host, Index number, const BatchSetup& batch,
                                const Branches& branches) override {
        sendByKey(entries_, upload(seedsOnHost(host, number, branches, batch)), parts_);
        return {};
    }
    void afterOrdering(Job& job, LocalCatalogue& /*found*/) override { writeEntries(job.domain, entries_, stem_, {}); }

private:
    std::filesystem::path stem_;
    FoundAhead* ahead_;
    Index parts_ = 1;
    Exchange<SourceEntry> entries_;
};

}  // namespace

FrameResult followTracks(const FrameRequest& frame) {
    const Activation activation(frame.request.run);
    TrackingPasses passes(frame);
    passes.result.summary = runFinder(frame.request, passes);
    return passes.result;
}

void seekSeeds(const Request& request, const std::filesystem::path& stem, FoundAhead& ahead) {
    const Activation activation(request.run);
    SeedingPasses passes(request, stem, ahead);
    runFinder(request, passes);
}

u64 checksumOf(const Request& request) {
    const Activation activation(request.run);
    Job job(request, {});
    loadParticles(job);
    return checksumOfParticles(job);
}

}  // namespace isohalo::BACKEND
