// The group and the subhalo of each particle, brought back to the rank that holds it. They stay in the back end's
// memory on the way, so a GPU needs only the groups' offsets from the host.
#pragma once

#include "pipeline/job.hpp"
#include "pipeline/local_catalogue.hpp"

namespace isohalo::BACKEND {

class OwnLabels {
public:
    explicit OwnLabels(Job& job) : job_(job) {}

    /// Notes the members of a batch before it joins the catalogue, if the job asks for labels.
    void add(const MeasuredBatch& batch, bool isOnHost);
    /// Collective. Once the groups are in order, it fills the request's labels.
    void deliver(const LocalCatalogue& found);

private:
    /// Members of a batch, from its `first` on.
    struct Piece {
        Index first;
        Stored<u64> rows;
        Stored<Index> subhalos;
    };
    struct Batch {
        std::vector<Index> groupStart{0};
        std::vector<Piece> pieces{};
    };

    void deliverColumn(const LocalCatalogue& found, bool ofSubhalos, i64* target);

    Job& job_;
    std::vector<Batch> batches_;
};

}  // namespace isohalo::BACKEND
