// What the passes of one run of the finder share. Each pass is collective, and takes a rank's pages in turn.
#pragma once

#include <optional>

#include "domain/ghosts.hpp"
#include "pipeline/memory.hpp"
#include "pipeline/run_finder.hpp"
#include "pipeline/warnings.hpp"

namespace isohalo::BACKEND {

/// A label for each owned particle, in curve order; kNone for none.
struct Labels {
    Paged<Index> primary, secondary;
};

struct Job {
    /// Collective. Plans the memory.
    Job(const Request& asked, const Work& work);

    /// Waits for the stage before, and books its time.
    void enter(Stage::Info stage);
    /// Whether this rank has files of the catalogue.
    [[nodiscard]] bool writes() const;
    [[nodiscard]] bool growsGroupTrees() const { return request.withTree && options.haloTree == HaloTreeKind::groups; }
    [[nodiscard]] u64 peakParticleCount() const;
    [[nodiscard]] bool hasSecondaries() const { return !secondaryTypes.empty(); }

    /// A field of the primaries in curve order, with their ghosts' values. It is absent unless `isWanted`.
    template <class Field, class T = typename Field::Value>
    GhostedField<T> ghosted(bool isWanted = true) {
        return {*ghosts, domain.keepEach<T>([&](Index page) {
                    return isWanted ? primaries[page].inCurveOrder<Field>() : Buffer<T>();
                })};
    }

    /// Replaces the ghosts by those within the balls that reachOf(page) gives, about the page's own particles.
    void bringGhosts(const std::function<std::vector<Reach>(Index)>& reachOf);
    /// Finds each secondary particle's nearest primary within reach.
    void attachSecondaries(const GhostedField<u64>& ids);
    /// Gives each secondary particle the label of its nearest primary.
    Labels inherit(Paged<Index> primaryLabels);
    /// How many particles of all ranks have each label.
    HostVector<u64> tally(const std::vector<const Paged<Index>*>& labels, Index labelCount);

    const Request& request;
    const FinderOptions& options;
    PropertyPlan properties;
    HeldFields fields;
    Physics physics;
    Domain domain;
    /// The particles that are searched, and those that follow their nearest. The first are of the linked types, and
    /// after divideByPeakTypes() of the peak types.
    PagedParticles primaries, secondaries;
    std::vector<int> primaryTypes, secondaryTypes;  ///< that those two hold on any rank, ascending
    bool idsRepeat = false;
    SpeedCheck speeds{request.setup};
    std::optional<Ghosts> ghosts;
    u64 ghostCount = 0;  ///< of all that have been brought
    Paged<Index> nearestPrimary;
    std::map<std::string, double> gpuSeconds;  ///< by stage
};

/// The address of each label on a rank, counted from `first`. That of kNone has kNone for its index, if `first` is 0.
Buffer<u64> addressesOf(const Buffer<Index>& labels, int rank, Index first = 0);

/// Reads this rank's share of the snapshot, and moves all particles to their parts.
void loadParticles(Job& job);

}  // namespace isohalo::BACKEND
