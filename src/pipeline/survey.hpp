#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "core/portable.hpp"
#include "isohalo/ranks.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

/// A run of particles of one type.
struct Stretch {
    int type;
    u64 first, count;
};

/// The `share`-th of `shares` equal parts of the particles of some types, in stretches of at most `longest`.
std::vector<Stretch> shareOf(const SnapshotInfo& info, std::span<const int> types, u64 share, u64 shares, u64 longest);

/// Few enough particles to stay in the cache between reading and converting.
inline constexpr u64 kChunk = 1 << 15;

/// An exact sum of doubles that are not negative, and so one that no order changes.
class ExactSum {
public:
    void add(double value);
    void add(const ExactSum& other);
    [[nodiscard]] double value() const;

private:
    /// 32 bits of the sum in each word, from the least subnormal up, and room for carries.
    std::array<u64, 68> words_{};
    void carry();
};

struct MassSurvey {
    ExactSum total;
    double least = INFINITY, greatest = 0;
};

/// Extremes and sums over a snapshot.
struct Survey {
    std::array<double, 3> lowest{INFINITY, INFINITY, INFINITY}, highest{-INFINITY, -INFINITY, -INFINITY};
    std::array<MassSurvey, kMaxTypes> masses;  ///< of the types whose particles have their own
    double greatestSpeed = 0;
};

/// Collective. Reads the positions of open data only.
Survey survey(Snapshot& snapshot, Ranks& ranks, bool withSpeeds);

double greatestMagnitude(std::span<const float> values);

}  // namespace isohalo
