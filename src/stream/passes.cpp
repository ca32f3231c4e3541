#include "stream/passes.hpp"

#include <numeric>

#include "core/math.hpp"
#include "core/stopwatch.hpp"
#include "pipeline/input_chunks.hpp"

namespace isohalo::BACKEND {

std::vector<int> everyType() {
    std::vector<int> types(kMaxTypes);
    std::iota(types.begin(), types.end(), 0);
    return types;
}

void InputPasses::run(std::string_view stage, const std::vector<int>& types,
                      const std::function<void(const PositionChunk&)>& visit) {
    const Ranks& ranks = ranksOf(run_);
    const InputChunks chunks(info(), types, ranks.rank(), ranks.size(), kChunkParticles);
    Staging<double> positions(std::size_t{3} * kChunkParticles);
    stage_ = stage;
    for (std::size_t i = 0; i < chunks.size(); ++i) {
        const InputChunk input = chunks[i];
        const u64 inputIndex = std::accumulate(info().counts.begin(), info().counts.begin() + input.type, input.first);
        PositionChunk chunk{input.type, input.first, input.count, inputIndex, positions.host(), {}};
        readPositions(chunk, positions.host());
        chunk.positions = positions.send(3 * chunk.count);
        visit(chunk);
        report(static_cast<double>(i + 1) / static_cast<double>(chunks.size()));
    }
    ++made_;
}

void InputPasses::report(double shareOfPass) const {
    // Nobody knows how many passes will follow, so each takes this share of what is left of the progress bar.
    constexpr double kShareOfRest = 0.25;
    if (run_.observer != nullptr)
        run_.observer->progress(stage_, 1 - math::pow(1 - kShareOfRest, static_cast<double>(made_) + shareOfPass));
}

void InputPasses::readPositions(const PositionChunk& chunk, std::span<double> into) {
    const Stopwatch reading;
    readOnThreads(
        readersFor(snapshot_, run_), divideRoundingUp<u64>(chunk.count, kChunk),
        [&](std::size_t piece, int /*reader*/) {
            const u64 first = piece * kChunk;
            const u64 count = std::min(kChunk, chunk.count - first);
            snapshot_.read(chunk.type, chunk.first + first, count, {into.subspan(3 * first, 3 * count), {}, {}, {}});
        });
    readingSeconds_ += reading.seconds();
}

void InputPasses::read(const PositionChunk& chunk, std::size_t offset, std::size_t count, const ParticleChunk& into) {
    const Stopwatch reading;
    snapshot_.read(chunk.type, chunk.first + offset, count, into);
    readingSeconds_ += reading.seconds();
}

}  // namespace isohalo::BACKEND
