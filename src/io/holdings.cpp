#include "io/holdings.hpp"

#include <algorithm>
#include <numeric>

#include "io/stored_snapshot.hpp"

namespace isohalo::io {

Holdings::Holdings(const std::vector<Counts>& byRank, int rank) : rank_(rank) {
    for (int holder = 0; holder < std::ssize(byRank); ++holder) {
        const u64 before = starts_.back();
        for (int type = 0; type < kMaxTypes; ++type) {
            const u64 count = byRank[holder][type];
            if (holder == rank) own_[type] = {type, totals_[type], count};
            totals_[type] += count;
            starts_.push_back(starts_.back() + count);
        }
        most_ = std::max(most_, starts_.back() - before);
    }
}

int Holdings::typeOfRow(u64 row) const {
    return static_cast<int>((std::ranges::upper_bound(starts_, row) - starts_.begin() - 1) % kMaxTypes);
}

std::vector<u64> Holdings::rankStarts() const {
    std::vector<u64> starts;
    for (std::size_t i = 0; i < starts_.size(); i += kMaxTypes) starts.push_back(starts_[i]);
    return starts;
}

InputChunk Holdings::ownWithin(int type, u64 first, u64 end) const {
    const u64 lowest = firstRow(type), highest = lowest + own(type).count;
    first = std::clamp(first, lowest, highest);
    return {type, own(type).first + first - lowest, std::clamp(end, first, highest) - first};
}

const Holdings* holdingsOf(const Snapshot& snapshot) {
    const auto* stored = dynamic_cast<const StoredSnapshot*>(&snapshot);
    return stored != nullptr ? stored->holdings() : nullptr;
}

u64 inputRowOf(const Snapshot& snapshot, const InputChunk& chunk) {
    if (const Holdings* holdings = holdingsOf(snapshot)) return holdings->rowOf(chunk);
    const auto& counts = snapshot.info().counts;
    return std::accumulate(counts.data(), counts.data() + chunk.type, chunk.first);
}

}  // namespace isohalo::io
