// The one way in which arrays pass between parts, be those on other ranks or on disk.
#pragma once

#include "backend/primitives.hpp"
#include "domain/team.hpp"

namespace isohalo::BACKEND {

/// Which items go where: box b gets places[start[b]], ..., places[start[b + 1] - 1].
struct Route {
    Buffer<Index> places;
    std::vector<Index> start;
};

/// Item i goes to box[i], which is overwritten. Items keep their order.
Route routeTo(Buffer<u32> box, Index boxes);

/// Each rank has the same number of boxes, numbered through the ranks.
class ByteMail {
public:
    ByteMail(Team& team, Index boxesPerRank) : team_(&team), boxesPerRank_(boxesPerRank) {}

    /// Collective. Comes after all sends and before all receives.
    void deliver();
    void clear() { parcels_.clear(); }

protected:
    void send(const Buffer<u8>& bytes, const std::vector<Index>& start, std::size_t itemBytes);
    [[nodiscard]] Buffer<u8> receive(Index box, std::size_t itemBytes) const;
    [[nodiscard]] std::vector<Index> startsOfParcels(Index box, std::size_t itemBytes) const;

private:
    struct Parcel {
        Stored<u8> bytes;
        std::vector<u64> start;
    };

    [[nodiscard]] std::vector<Parcel> exchange(Parcel parcel) const;

    Team* team_;
    Index boxesPerRank_;
    std::vector<Parcel> parcels_;
};

template <class T>
class Mail : public ByteMail {
public:
    using ByteMail::ByteMail;
    /// A box for each part.
    explicit Mail(Team& team) : ByteMail(team, team.pages()) {}

    /// One parcel, in which box b gets [start[b], start[b + 1]). An absent column arrives absent.
    void send(const Buffer<T>& values, const std::vector<Index>& start) {
        ByteMail::send(values.template as<u8>(), start, sizeof(T));
    }
    void send(const Buffer<T>& values, const Route& route) { send(gather(values, route.places), route.start); }

    /// What came to one of this rank's boxes, by rank and then by parcel. It may be the very array that was sent.
    [[nodiscard]] Buffer<T> receive(Index box) const { return ByteMail::receive(box, sizeof(T)).template as<T>(); }
    /// Where each parcel's share starts in that, and where the last ends.
    [[nodiscard]] std::vector<Index> startsOfParcels(Index box) const {
        return ByteMail::startsOfParcels(box, sizeof(T));
    }
};

}  // namespace isohalo::BACKEND
