#include "domain/ghosts.hpp"

#include "octree/neighbours.hpp"

namespace isohalo::BACKEND {
namespace {

/// Sends each other part the leaves of balls that touch its region. Returns those that touch any.
Buffer<Index> sendBalls(const Reach& reach, const Domain& domain, Index page, Exchange<BallLeaf>& exchange) {
    const Touches touches = regionsTouched(reach, domain.regions, domain.partOf(page));
    const Route route = routeTo(touches.region, domain.parts());
    exchange.send(packLeaves(reach, gather(touches.leaf, route.places)), route.start);
    return touches.touchingLeaves;
}

/// The points that the balls of each part need. Every part has sent the same number of messages of balls.
Route answerRequests(const StoredParticles& particles, const Buffer<BallLeaf>& balls, int neighbours,
                     const std::vector<Index>& messageStart, Index parts) {
    const Tree tree = particles.tree();
    // The k nearest of all parts are among the k nearest of each, however far off the asking part's own bound is.
    narrowBalls(tree, balls, neighbours);
    const std::size_t messages = (messageStart.size() - 1) / parts;
    std::vector<Buffer<Index>> wanted;
    std::vector<Index> start{0};
    for (Index part = 0; part < parts; ++part) {
        const Index first = messageStart[part * messages];
        wanted.push_back(pointsInBalls(tree, balls.slice(first, messageStart[(part + 1) * messages] - first)));
        start.push_back(start.back() + wanted.back().count());
    }
    return {concatenate<Index>(wanted), start};
}

Buffer<u64> withRank(const Buffer<Index>& numbers, u64 rank) {
    return tabulate<u64>(numbers.size(),
                         [rank, number = numbers.data()] DEVICE(Index i) { return rank << 32 | number[i]; });
}

}  // namespace

Ghosts::Ghosts(Domain& domain, PagedParticles& primaries, const std::function<std::vector<Reach>(Index)>& reachOf)
    : domain_(domain) {
    if (domain.parts() == 1) {
        borders_.emplace_back();
        return;
    }
    {
        int neighbours = 0;
        Exchange<BallLeaf> requests(domain);
        borders_ = domain.keepEach<Index>([&](Index page) {
            std::vector<Buffer<Index>> borders;
            for (const Reach& reach : reachOf(page)) {
                borders.push_back(sendBalls(reach, domain, page, requests));
                neighbours = std::max(neighbours, reach.neighbours);
            }
            return borders.front();
        });
        requests.deliver();
        exported_ = domain.keepEach<Index>([&](Index page) {
            const Route route = answerRequests(primaries[page], requests.receive(page), neighbours,
                                               requests.startsOfMessages(page), domain.parts());
            starts_.push_back(route.start);
            return route.places;
        });
    }
    addPoints(primaries);
}

void Ghosts::addPoints(PagedParticles& primaries) {
    Exchange<u32> x(domain_), y(domain_), z(domain_);
    domain_.forEachPage([&](Index page) {
        const Route route = exports(page);
        const Points own = primaries[page].points();
        x.send(own.x, route);
        y.send(own.y, route);
        z.send(own.z, route);
    });
    deliver({&x, &y, &z});
    domain_.forEachPage([&](Index page) {
        StoredParticles& particles = primaries[page];
        const auto extend = [&](auto axis, const Exchange<u32>& ghosts) {
            return concatenate(particles.get(axis).take(), ghosts.receive(page));
        };
        particles.setPoints({extend(field::X{}, x), extend(field::Y{}, y), extend(field::Z{}, z)}, domain_.aspect,
                            domain_.store);
        count_ += primaries[page].get<field::X>().size() - primaries[page].owned;
    });
}

void Numbering::send(Index page, const Buffer<Index>& owned) {
    if (domain_.parts() > 1) exchange_.send(page, withRank(owned, domain_.ranks.rank()));
}

void Numbering::deliver(std::size_t count) {
    exchange_.deliver();
    u64 total = 0;
    for (const std::size_t theirs : gatherOne(domain_.ranks, count)) {
        offsets_.push_back(static_cast<Index>(total));
        total += theirs;
    }
    if (total >= u64{1} << 31)
        throw Error("one halo tree cannot number over 2^31 density peaks; take --halo-tree groups");
}

Buffer<Index> Numbering::ofGhosts(Index page) const {
    const Buffer<u64> tags = exchange_.receive(page);
    if (tags.empty()) return {};
    const Buffer<Index> offsets = upload(offsets_);
    return tabulate<Index>(tags.size(), [tag = tags.data(), offset = offsets.data()] DEVICE(Index i) {
        const auto number = static_cast<Index>(tag[i]);
        return number == kNone ? kNone : offset[tag[i] >> 32] + number;
    });
}

}  // namespace isohalo::BACKEND
