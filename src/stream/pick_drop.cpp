// Pick-and-Drop (Braverman & Ostrovsky). A hash deals the keys into sub-streams, and a chunk is one block of each.
// In a block one place is picked at random, and its key is counted from there on. The sub-stream holds one key, and
// drops it for the pick if its count is under the pick's, or too low for its age. No count is ever too high.
#include <cstddef>

#include "backend/tally.hpp"
#include "stream/sketch.hpp"

namespace isohalo::BACKEND {
namespace {

/// A key is dropped for its age once it is under this share of what the mean sub-stream has seen since its pick.
constexpr u64 kKeptShare = 8;

/// One sector of a GPU's memory.
struct SubStream {
    u64 key;
    u64 count;  ///< 0 while no key is held
    u32 pickedInBlock;
    // These three are 0 between blocks.
    u32 ticket;  ///< the greatest of the block
    u32 pickCount;
    u32 heldCount;
};

constexpr Index kWords = sizeof(SubStream) / sizeof(u32);
constexpr Index kTicketWord = offsetof(SubStream, ticket) / sizeof(u32);
constexpr Index kPickCountWord = offsetof(SubStream, pickCount) / sizeof(u32);
constexpr Index kHeldCountWord = offsetof(SubStream, heldCount) / sizeof(u32);

/// A ticket is above 0, with random high bits, and its place in the chunk in the low ones.
DEVICE inline i32 ticketOf(Index place, u64 blockSeed) {
    const auto lot = static_cast<u32>(mixBits(blockSeed + place) >> 34) | u32{1} << 30;
    return static_cast<i32>(lot / kChunkParticles * kChunkParticles + place);
}

struct SubStreams {
    SubStream* all;
    Index count;
    u64 seed;

    DEVICE Index of(u64 key) const { return placeOf(mixBits(key ^ seed), count); }
};

struct Block {
    SubStreams streams;
    const u64* keys;
    const Index* streamOf;
    u32 number;
    u64 seed;

    DEVICE Update draw(Index i) const { return {streamOf[i] * kWords + kTicketWord, ticketOf(i, seed)}; }

    /// Row 0 counts the held key in all of the block, and row 1 the picked key from its place on.
    DEVICE Update count(int row, Index i) const {
        const SubStream& stream = streams.all[streamOf[i]];
        const Index pick = stream.ticket % kChunkParticles;
        const bool counts = row == 0 ? keys[i] == stream.key : i >= pick && keys[i] == keys[pick];
        return {counts ? streamOf[i] * kWords + (row == 0 ? kHeldCountWord : kPickCountWord) : kNone, 1};
    }

    /// The picked particle decides for its sub-stream. The others see its ticket or 0, and neither is theirs.
    DEVICE void decide(Index i) const {
        SubStream& stream = streams.all[streamOf[i]];
        if (atomicLoad(&stream.ticket) != static_cast<u32>(ticketOf(i, seed))) return;
        const u64 dueForAge = u64{number - stream.pickedInBlock} * kChunkParticles / (kKeptShare * streams.count);
        const bool picksAnother = stream.count == 0 || keys[i] != stream.key;
        if (picksAnother && (stream.count < stream.pickCount || stream.count <= dueForAge)) {
            stream.key = keys[i];
            stream.count = stream.pickCount;
            stream.pickedInBlock = number;
        } else {
            stream.count += stream.heldCount;
        }
        stream.pickCount = stream.heldCount = 0;
        atomicStore(&stream.ticket, u32{0});
    }
};

class PickAndDrop final : public Sketch {
public:
    PickAndDrop(const StreamPlan& plan, Transport& transport)
        : plan_(plan),
          transport_(transport),
          states_(filled<SubStream>(plan.sketchBytes / sizeof(SubStream), 0)),
          streams_{states_.data(), states_.count(), mixBits(plan.seed)} {}

    Counts summarise(const KeyPass& pass) override {
        pass([this](const Keys& keys) { add(keys); });
        const Keys all = distinct(joinOverRanks(transport_.ranks(), heaviestHeld()), plan_.grids.parts.keyBits());
        return heaviest({all, estimate(all)}, plan_.candidates);
    }

    [[nodiscard]] Buffer<u64> estimate(const Keys& keys) const override {
        const Buffer<u64> counts = tabulate<u64>(keys.size(), [streams = streams_, from = keys.data()] DEVICE(Index i) {
            const SubStream& stream = streams.all[streams.of(from[i])];
            return stream.key == from[i] ? stream.count : 0;
        });
        transport_.sum(counts);
        return counts;
    }

    [[nodiscard]] u64 bytes() const override { return states_.bytes(); }

    void add(const Keys& keys) {
        const Buffer<Index> streamOf = tabulate<Index>(
            keys.size(), [streams = streams_, from = keys.data()] DEVICE(Index i) { return streams.of(from[i]); });
        const Block block{streams_, keys.data(), streamOf.data(), blocks_, mixBits(streams_.seed + blocks_)};
        ++blocks_;
        const Buffer<u32> words = states_.as<u32>();
        tally<Combine::greatest>(words, 1, keys.size(), [block] DEVICE(int, Index i) { return block.draw(i); });
        tally(words, 2, keys.size(), [block] DEVICE(int row, Index i) { return block.count(row, i); });
        forEach(keys.size(), [block] DEVICE(Index i) { block.decide(i); });
    }

    /// Looks at a stretch of sub-streams at a time, so as to need little memory beside them.
    [[nodiscard]] Keys heaviestHeld() const {
        Counts best;
        const std::size_t stretch = std::max<std::size_t>(kChunkParticles, plan_.candidates);
        for (std::size_t first = 0; first < states_.size(); first += stretch) {
            const SubStream* from = states_.data() + first;
            const Buffer<Index> held = selectWhere(std::min(stretch, states_.size() - first),
                                                   [from] DEVICE(Index i) { return from[i].count > 0; });
            const Index* at = held.data();
            const Keys keys = tabulate<u64>(held.size(), [from, at] DEVICE(Index i) { return from[at[i]].key; });
            const auto counts = tabulate<u64>(held.size(), [from, at] DEVICE(Index i) { return from[at[i]].count; });
            best = heaviest({concatenate(best.keys, keys), concatenate(best.counts, counts)}, plan_.candidates);
        }
        return best.keys;
    }

private:
    StreamPlan plan_;
    Transport& transport_;
    Buffer<SubStream> states_;
    SubStreams streams_;
    u32 blocks_ = 0;
};

}  // namespace

std::unique_ptr<Sketch> pickAndDrop(const StreamPlan& plan, Transport& transport) {
    return std::make_unique<PickAndDrop>(plan, transport);
}

}  // namespace isohalo::BACKEND
