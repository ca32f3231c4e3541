#include "stream/passes.hpp"

#include "core/math.hpp"
#include "core/stopwatch.hpp"
#include "pipeline/input_chunks.hpp"

namespace isohalo::BACKEND {

void Passes::run(std::string_view stage, const std::vector<int>& types,
                 const std::function<void(const PositionChunk&)>& visit) {
    // Nobody knows how many passes will follow, so each takes this share of what is left of the progress bar.
    constexpr double kShareOfRest = 0.25;
    const Ranks& ranks = ranksOf(run_);
    const InputChunks chunks(info(), types, ranks.rank(), ranks.size(), kChunkParticles);
    Staging<double> positions(std::size_t{3} * kChunkParticles);
    for (std::size_t i = 0; i < chunks.size(); ++i) {
        const InputChunk input = chunks[i];
        PositionChunk chunk{input.type, input.first, input.count, positions.host(), {}};
        read(chunk, 0, chunk.count, {positions.host(), {}, {}, {}});
        chunk.positions = positions.send(3 * chunk.count);
        visit(chunk);
        const double passes =
            static_cast<double>(made_) + static_cast<double>(i + 1) / static_cast<double>(chunks.size());
        if (run_.observer != nullptr) run_.observer->progress(stage, 1 - math::pow(1 - kShareOfRest, passes));
    }
    ++made_;
}

void Passes::read(const PositionChunk& chunk, std::size_t offset, std::size_t count, const ParticleChunk& into) {
    const Stopwatch reading;
    snapshot_.read(chunk.type, chunk.first + offset, count, into);
    readingSeconds_ += reading.seconds();
}

}  // namespace isohalo::BACKEND
