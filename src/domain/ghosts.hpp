// Ghosts are copies of other parts' primary particles. A part gets those that lie in one of its balls, or
// where a ball asks only for its nearest neighbours and holds many more, each other part's nearest.
#pragma once

#include <functional>

#include "domain/exchange.hpp"
#include "domain/stored_particles.hpp"
#include "octree/reach.hpp"

namespace isohalo::BACKEND {

class Ghosts {
public:
    /// Collective. Puts the ghosts behind each page's points. reachOf(page) gives the balls about its primaries, and
    /// then any others. Their `neighbours` are the same for all parts.
    Ghosts(Domain& domain, PagedParticles& primaries, const std::function<std::vector<Reach>(Index)>& reachOf);

    [[nodiscard]] Domain& domain() const { return domain_; }
    [[nodiscard]] u64 count() const { return count_; }
    /// The leaves of primaries whose balls reach into other parts.
    [[nodiscard]] Buffer<Index> borderLeaves(Index page) const { return borders_[page].load(); }
    /// Which of a page's particles are ghosts, and where.
    [[nodiscard]] Route exports(Index page) const { return {exported_[page].load(), starts_[page]}; }

private:
    void addPoints(PagedParticles& primaries);

    Domain& domain_;
    Paged<Index> borders_, exported_;
    std::vector<std::vector<Index>> starts_;
    u64 count_ = 0;
};

/// Carries a value of each owned particle to its ghosts.
template <class T>
class GhostExchange {
public:
    explicit GhostExchange(const Ghosts& ghosts) : ghosts_(&ghosts), exchange_(ghosts.domain()) {}

    /// For each page in turn.
    void send(Index page, const Buffer<T>& owned) {
        if (ghosts_->domain().parts() > 1) exchange_.send(owned, ghosts_->exports(page));
    }
    void deliver() { exchange_.deliver(); }
    [[nodiscard]] Buffer<T> receive(Index page) const { return exchange_.receive(page); }

private:
    const Ghosts* ghosts_;
    Exchange<T> exchange_;
};

/// A field of the owned particles and their ghosts.
template <class T>
class GhostedField {
public:
    /// Collective.
    GhostedField(const Ghosts& ghosts, Paged<T> owned) : owned_(std::move(owned)), exchange_(ghosts) {
        if (ghosts.domain().parts() == 1) return;
        ghosts.domain().forEachPage([&](Index page) { exchange_.send(page, owned_[page].load()); });
        exchange_.deliver();
    }

    [[nodiscard]] const Paged<T>& allOwned() const { return owned_; }
    [[nodiscard]] Buffer<T> withGhosts(Index page) const {
        return concatenate(owned_[page].load(), exchange_.receive(page));
    }

private:
    Paged<T> owned_;
    GhostExchange<T> exchange_;
};

/// Sets that each rank numbers from 0, as its pages come, get numbers that hold for all ranks.
class Numbering {
public:
    explicit Numbering(const Ghosts& ghosts) : domain_(ghosts.domain()), exchange_(ghosts) {}

    /// For each page in turn: the number, or kNone, of each owned particle's set.
    void send(Index page, const Buffer<Index>& owned);
    /// Collective. `count` is how many sets this rank has.
    void deliver(std::size_t count);
    /// What this rank's numbers are short of the common ones.
    [[nodiscard]] Index offset() const { return offsets_[domain_.ranks.rank()]; }
    /// The common number of each ghost's set on the part that owns it, or kNone.
    [[nodiscard]] Buffer<Index> ofGhosts(Index page) const;

private:
    Domain& domain_;
    GhostExchange<u64> exchange_;
    std::vector<Index> offsets_;
};

}  // namespace isohalo::BACKEND
