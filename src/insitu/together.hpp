// One call on all ranks of a calling program's communicator, which either all of them finish or all throw.
#pragma once

#include <functional>
#include <optional>

#include "isohalo/ranks.hpp"

namespace isohalo::insitu {

/// Collective. A rank on which `work` throws keeps its own exception. The others get the cause and the kind of the
/// lowest such rank's. The communicator can be used again afterwards.
void runTogether(std::optional<int> communicator, const std::function<void(Ranks&)>& work);

/// For what a rank does alone before a collective call. If `prepare` throws, this takes the place of that call.
void prepareAlone(std::optional<int> communicator, const std::function<void()>& prepare);

}  // namespace isohalo::insitu
