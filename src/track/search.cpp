#include "track/search.hpp"

#include <optional>

#include "pipeline/batch.hpp"
#include "track/inheritance.hpp"

namespace isohalo::BACKEND {

std::shared_ptr<const HaloFinder> frameFinder(const Roster& known) {
    // The inheritance needs the back end, which is ready only once the job runs.
    const auto inheritance = std::make_shared<std::optional<Inheritance>>();
    return std::make_shared<HaloFinder>(
        HaloFinder{[&known, inheritance](Members& members, const Branches& branches, const BatchSetup& batch) {
            const Physics& physics = batch.physics;
            if (!*inheritance) inheritance->emplace(known);
            Candidates candidates = findCandidates(members, branches, physics.minBound);
            (*inheritance)->amend(members, members.groups, physics, candidates);
            return unbindCandidates(members.particles, std::move(candidates), physics);
        }});
}

void searchFrame(const Request& request, const Roster& known) {
    runFinder(request, frameFinder(known).get(), cpu::frameFinder(known).get());
}

}  // namespace isohalo::BACKEND
