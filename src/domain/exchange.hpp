// The one way in which arrays pass between parts, be those on other ranks or on disk.
#pragma once

#include "backend/primitives.hpp"
#include "domain/domain.hpp"

namespace isohalo::BACKEND {

/// Which items go where: box b gets places[start[b]], ..., places[start[b + 1] - 1].
struct Route {
    Buffer<Index> places;
    std::vector<Index> start;
};

/// Item i goes to box[i], which is overwritten. Items keep their order.
Route routeTo(Buffer<u32> box, Index boxes);

class ByteExchange;
/// Collective. Delivers exchanges of one domain together: the k-th messages of all of them travel in one round.
void deliver(const std::vector<ByteExchange*>& exchanges);

/// An all-to-all exchange into boxes, such as one for each page. Every rank has the same number of boxes, and they are
/// numbered rank by rank.
class ByteExchange {
public:
    ByteExchange() = default;
    ByteExchange(Domain& domain, Index boxesPerRank) : domain_(&domain), boxesPerRank_(boxesPerRank) {}

    /// Collective. Comes after all sends and before all receives.
    void deliver() { BACKEND::deliver({this}); }
    void clear() { messages_.clear(); }

protected:
    void send(const Buffer<u8>& bytes, const std::vector<Index>& start, std::size_t itemBytes);
    [[nodiscard]] Buffer<u8> receive(Index box, std::size_t itemBytes) const;
    [[nodiscard]] std::vector<Index> startsOfMessages(Index box, std::size_t itemBytes) const;

private:
    struct Message {
        Stored<u8> bytes;
        std::vector<u64> start;
    };

    /// Trades the same message of each exchange with all ranks. Returns, for each exchange, what each rank sent.
    static std::vector<std::vector<Message>> trade(Domain& domain, std::vector<Message> sent);
    friend void deliver(const std::vector<ByteExchange*>& exchanges);

    Domain* domain_ = nullptr;
    Index boxesPerRank_ = 0;
    std::vector<Message> messages_;
};

template <class T>
class Exchange : public ByteExchange {
public:
    using ByteExchange::ByteExchange;
    Exchange() = default;
    /// A box for each part.
    explicit Exchange(Domain& domain) : ByteExchange(domain, domain.pages()) {}

    /// One message, in which box b gets [start[b], start[b + 1]). An absent column arrives absent.
    void send(const Buffer<T>& values, const std::vector<Index>& start) {
        ByteExchange::send(values.template as<u8>(), start, sizeof(T));
    }
    void send(const Buffer<T>& values, const Route& route) { send(gather(values, route.places), route.start); }

    /// What came to one of this rank's boxes, by rank and then by message. It may be the very array that was sent.
    [[nodiscard]] Buffer<T> receive(Index box) const { return ByteExchange::receive(box, sizeof(T)).template as<T>(); }
    /// Where each message starts in what receive() gives, and where the last ends.
    [[nodiscard]] std::vector<Index> startsOfMessages(Index box) const {
        return ByteExchange::startsOfMessages(box, sizeof(T));
    }
};

}  // namespace isohalo::BACKEND
