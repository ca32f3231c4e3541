// A job is cut into parts: ranges of the curve, a few pages of them to each rank. With one part, nothing moves.
#pragma once

#include <functional>

#include "domain/store.hpp"
#include "octree/regions.hpp"
#include "ranks/collectives.hpp"
#include "ranks/transport.hpp"

namespace isohalo::BACKEND {

struct Domain : Collectives {
    Domain(Ranks& members, const Plan& memory, const std::filesystem::path& scratch)
        : Collectives{members}, transport(members), plan(memory), store(memory.tier, scratch) {}

    [[nodiscard]] Index pages() const { return plan.pages; }
    [[nodiscard]] Index parts() const { return pages() * ranks.size(); }
    [[nodiscard]] Index partOf(Index page) const { return pages() * ranks.rank() + page; }

    template <class Function>
    void forEachPage(Function f) {
        for (Index page = 0; page < pages(); ++page) {
            store.turnTo(page);
            f(page);
            if (betweenPages) betweenPages();
        }
    }

    /// Keeps the array that f(page) gives for each page.
    template <class T, class Function>
    Paged<T> keepEach(Function f) {
        Paged<T> kept;
        forEachPage([&](Index page) { kept.push_back(store.keep<T>(f(page))); });
        return kept;
    }

    /// All ranks' values, in rank order, where they are only a few words for each part.
    template <class T>
    std::vector<T> allGatherFew(std::vector<T> values) {
        values = replicate(std::move(values));
        ISOHALO_ASSERT(values.size() * sizeof(T) <= std::size_t{64} * parts());
        return values;
    }

    Transport transport;
    Plan plan;
    Store store;
    Aspect aspect;
    Regions regions;  ///< where each part lies, once decompose() has moved the particles
    std::function<void()> betweenPages;
};

}  // namespace isohalo::BACKEND
