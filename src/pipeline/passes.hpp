#pragma once

#include "pipeline/labelling.hpp"
#include "pipeline/local_catalogue.hpp"

namespace isohalo::BACKEND {

/// What a job adds to the passes of `fof` and `find`, or does in their place. The steps come in this order, and all but
/// the measuring are collective.
class Passes {
public:
    explicit Passes(const Work& asked) : work(asked) {}
    Passes(const Passes&) = delete;
    Passes& operator=(const Passes&) = delete;
    virtual ~Passes() = default;

    virtual void afterLoading(Job& /*job*/) {}
    virtual void afterLabelling(Job& /*job*/, LabelledParticles& /*labelled*/) {}
    virtual void afterPlacing(Job& /*job*/, const Placement& /*placement*/) {}
    virtual MeasuredBatch measure(Members members, const BatchSetup& batch, const Branches& branches);
    /// For a group that the GPU cannot hold.
    virtual MeasuredBatch measureOnHost(HostGroups& host, Index number, const BatchSetup& batch,
                                        const Branches& branches);
    virtual void afterOrdering(Job& /*job*/, LocalCatalogue& /*found*/) {}

    const Work work;
};

/// As runFinder(request), on a back end that is active.
Summary runFinder(const Request& request, Passes& passes);

}  // namespace isohalo::BACKEND
