#include "domain/ghosts.hpp"

namespace isohalo::BACKEND {
namespace {

/// kBoxesPerRegion boxes that hold a part's points, each around a run of its leaves.
std::vector<Box> outline(const StoredParticles& particles) {
    if (particles.owned == 0) return std::vector<Box>(kBoxesPerRegion);  // one point, which at worst draws a request
    const Buffer<u32> boxes = particles.boxes.load();
    return download(tabulate<Box>(kBoxesPerRegion,
                                  [boxes = boxes.data(), leaves = u64{leavesFor(particles.owned)}] DEVICE(Index i) {
                                      auto leaf = static_cast<Index>(leaves * i / kBoxesPerRegion);
                                      Box all = boxAt(boxes, leaf);
                                      while (++leaf < leaves * (i + 1) / kBoxesPerRegion)
                                          all = boxAround(all, boxAt(boxes, leaf));
                                      return all;
                                  }));
}

/// Sends each part the leaves of balls that touch its outline. Returns those that touch any.
Buffer<Index> sendBalls(const Reach& reach, const Tree& outlines, Index ownPart, Index parts,
                        Exchange<BallLeaf>& exchange) {
    const Touches touches = regionsTouched(reach, outlines, ownPart);
    const Buffer<Index> leaves(touches.pairs.size());
    const Buffer<u8> isBorder = filled<u8>(touches.stride, 0);
    const Buffer<u32> part =
        tabulate<u32>(leaves.size(), [pair = touches.pairs.data(), stride = touches.stride, leaf = leaves.data(),
                                      border = isBorder.data()] DEVICE(Index i) {
            leaf[i] = pair[i] % stride;
            atomicStore(border + leaf[i], u8{1});
            return pair[i] / stride;
        });
    exchange.send(packLeaves(reach, leaves), download(segmentStarts(part, parts)));
    return selectFlagged(isBorder);
}

/// The points that lie in the balls of each part. Every part has sent the same number of messages of balls.
Route answerRequests(const StoredParticles& particles, const Buffer<BallLeaf>& balls,
                     const std::vector<Index>& messageStart, Index parts) {
    const Tree tree = particles.tree();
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
        std::vector<Box> boxes;
        for (const StoredParticles& particles : primaries) {
            const std::vector<Box> own = outline(particles);
            boxes.insert(boxes.end(), own.begin(), own.end());
        }
        const Tree outlines = buildTree(upload(domain.replicate(std::move(boxes))));
        Exchange<BallLeaf> requests(domain);
        borders_ = domain.keepEach<Index>([&](Index page) {
            std::vector<Buffer<Index>> borders;
            for (const Reach& reach : reachOf(page))
                borders.push_back(sendBalls(reach, outlines, domain.partOf(page), domain.parts(), requests));
            return borders.front();
        });
        requests.deliver();
        exported_ = domain.keepEach<Index>([&](Index page) {
            const Route route = answerRequests(primaries[page], requests.receive(page), requests.startsOfMessages(page),
                                               domain.parts());
            starts_.push_back(route.start);
            return route.places;
        });
    }
    const auto withGhosts = [&](auto axis) {
        Paged<u32> owned;
        for (const StoredParticles& particles : primaries) owned.push_back(particles.get(axis));
        return GhostedField<u32>(*this, std::move(owned));
    };
    const GhostedField<u32> x = withGhosts(field::X{});
    const GhostedField<u32> y = withGhosts(field::Y{});
    const GhostedField<u32> z = withGhosts(field::Z{});
    domain.forEachPage([&](Index page) {
        primaries[page].setPoints({x.withGhosts(page), y.withGhosts(page), z.withGhosts(page)}, domain.store);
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
