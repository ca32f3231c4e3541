#include "track/read_ahead.hpp"

#include "backend/devices.hpp"
#include "core/assert.hpp"
#include "io/stored_snapshot.hpp"
#include "pipeline/input_chunks.hpp"
#include "ranks/gather.hpp"

namespace isohalo {

std::unique_ptr<Snapshot> ReadAhead::take(const Frame& frame) {
    // The loading reads the rest faster, on all threads.
    for (std::jthread& reader : readers_) reader.request_stop();
    readers_.clear();
    ISOHALO_ASSERT(!next_ || nextPath_ == frame.path);
    return next_ ? std::move(next_) : openSnapshot(frame.path, job_.input, job_.run);
}

void ReadAhead::start(const Frame& frame) {
    nextPath_ = frame.path;
    next_ = openSnapshot(frame.path, job_.input, job_.run);
    const Setup setup = describeHeader(*next_, job_.finder);
    const Ranks& ranks = ranksOf(job_.run);
    if (bytesToReadAhead(*next_, job_.run, ranks.size(), cpu::availableMemory() / ranks.localSize()) == 0) return;
    std::vector<InputChunk> share;
    for (const std::vector<int>* types : {&setup.primaryTypes, &setup.secondaryTypes}) {
        const InputChunks own(*next_, *types, ranks, kChunk);
        share.insert(share.end(), own.byType().begin(), own.byType().end());
    }
    auto& stored = dynamic_cast<io::StoredSnapshot&>(*next_);
    for (const io::Bulk field : io::kBulkFields) {
        readers_.emplace_back([&stored, field, share](const std::stop_token& stop) {
            for (const auto& [type, first, count] : share) stored.readAhead(field, type, first, count, stop);
        });
    }
}

}  // namespace isohalo
