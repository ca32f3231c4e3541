// Carries the subhalos of a neighbouring frame into this one, as candidates for unbinding.
#pragma once

#include "backend/key_index.hpp"
#include "core/physics.hpp"
#include "halos/candidates.hpp"
#include "track/roster.hpp"

namespace isohalo::BACKEND {

class Inheritance {
public:
    /// The roster must outlive this. Throws InputError where it has an ID twice.
    explicit Inheritance(const Roster& known);

    /// A known subhalo lives in the group that has most of its core. Where several that have not merged share a group,
    /// one goes on as the whole group, and each of the others gets a candidate with its old members there and
    /// the bound particles around them.
    /// What happens in a group depends on that group alone.
    void amend(const Members& members, const Segments& groups, const Physics& physics, Candidates& candidates) const;

private:
    const Roster& known_;
    KeyIndex index_;
    std::vector<Index> subhaloAt_;  ///< beside known_.ids
};

}  // namespace isohalo::BACKEND
