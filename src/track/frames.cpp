#include "track/frames.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/math.hpp"
#include "isohalo/error.hpp"
#include "pipeline/setup.hpp"

namespace isohalo {
namespace {

double timeBetween(const Frame& earlier, const Frame& later) {
    return later.comoving ? math::log(later.time / earlier.time) : later.time - earlier.time;
}

}  // namespace

u64 fingerprintOf(std::string_view text) {
    u64 hash = text.size();
    for (const char letter : text) hash = mixBits(hash + static_cast<u8>(letter));
    return hash;
}

std::string conflictBetween(const Frame& earlier, const Frame& later) {
    if (earlier.comoving != later.comoving) return "are not both cosmological";
    if (!std::ranges::equal(earlier.box, later.box, [](double a, double b) { return std::fabs(a - b) <= 1e-6 * b; })) {
        return fmt::format("have boxes of {:g} and {:g}, so they are not of one run",
                           fmt::join(oneOrThree(earlier.box), " x "), fmt::join(oneOrThree(later.box), " x "));
    }
    if (earlier.time == later.time)
        return fmt::format("are both at time {:g}; name each snapshot once, by any one of its parts", later.time);
    return "";
}

void orderFrames(std::vector<Frame>& frames) {
    std::stable_sort(frames.begin(), frames.end(), [](const Frame& a, const Frame& b) { return a.time < b.time; });
    for (std::size_t i = 1; i < frames.size(); ++i) {
        if (const std::string conflict = conflictBetween(frames[i - 1], frames[i]); !conflict.empty())
            throw InputError(
                fmt::format("{} and {} {}", frames[i - 1].path.string(), frames[i].path.string(), conflict));
    }
}

// The readers of the lists take their order from their numbers.
void numberFrames(std::span<Frame> frames, std::size_t first) {
    bool keepOwn = true;
    for (std::size_t i = 0; i < frames.size(); ++i) {
        keepOwn = keepOwn && (i >= first || frames[i].number == frames[i].ownNumber) &&
                  (i == 0 || frames[i - 1].ownNumber < frames[i].ownNumber);
    }
    for (std::size_t i = first; i < frames.size(); ++i)
        frames[i].number = keepOwn ? frames[i].ownNumber : i == 0 ? 0 : frames[i - 1].number + 1;
}

void scheduleFrames(std::span<Frame> frames, std::size_t first, const TrackOptions& options, double dynamicalTime,
                    Observer* observer) {
    if (first == frames.size()) return;
    std::size_t lastFull = first > 0 ? first - 1 : 0;
    while (lastFull > 0 && !frames[lastFull].isFull()) --lastFull;
    frames[lastFull].search = Search::full;
    for (std::size_t i = std::max<std::size_t>(first, 1); i < frames.size(); ++i) {
        Frame& frame = frames[i];
        const double gap = timeBetween(frames[i - 1], frame) / dynamicalTime;
        frame.followsClosely = gap <= 1;
        const bool isDue = options.fullEvery > 0 ? i - lastFull >= static_cast<std::size_t>(options.fullEvery)
                                                 : timeBetween(frames[lastFull], frame) > dynamicalTime;
        frame.search = isDue || gap > 1 ? Search::full : i + 1 == frames.size() ? Search::closing : Search::update;
        if (frame.isFull()) lastFull = i;
        if (gap > 1 && options.fullEvery != 1 && observer != nullptr) {
            observer->notice(fmt::format(
                "{} gets a full find: the gap of {:.2g} dynamical times is too long for an update",
                frame.path.empty() ? fmt::format("frame {}", frame.number) : frame.path.filename().string(), gap));
        }
    }
}

// Without a cosmology it is R / V of a sphere with five particles to a cube of the linking length, which in a
// cosmological box today is about 200 times the critical density.
double dynamicalTimeOf(const Setup& first) {
    if (first.info.cosmology.comoving) return kDynamicalEFolds;
    const double density = 5 * first.greatestPrimaryMass / math::pow(first.linkLength, 3);
    return 1 / std::sqrt(4 * std::numbers::pi / 3 * first.physics.gravity * density);
}

}  // namespace isohalo
