#include "track/search.hpp"

#include <optional>

#include "pipeline/members.hpp"
#include "track/inheritance.hpp"

namespace isohalo::BACKEND {

void searchFrame(const Request& request, const Roster& known) {
    // It needs the back end, which the search readies.
    std::optional<Inheritance> inheritance;
    runFinder(request, [&](Members& members, const Branches& branches, const Physics& physics) {
        if (!inheritance) inheritance.emplace(known);
        Candidates candidates = findCandidates(members, branches, physics.minBound);
        inheritance->amend(members, members.groups, physics, candidates);
        return unbindCandidates(members.particles, std::move(candidates), physics);
    });
}

}  // namespace isohalo::BACKEND
