#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>

#include "core/portable.hpp"
#include "isohalo/options.hpp"
#include "particles/fields.hpp"

namespace isohalo {

/// An exact sum of doubles that are not negative, and so one that no order changes.
class ExactSum {
public:
    HOST_DEVICE void add(double value) {
        const u64 bits = bitCast<u64>(fabs(value));
        const u64 exponent = std::max<u64>(bits >> 52, 1) - 1;
        const u64 mantissa = bits - (exponent << 52);
        const u64 shift = exponent % 32;
        u64* word = &words_[exponent / 32];
        word[0] += (mantissa << shift) & 0xffffffffU;
        word[1] += (mantissa >> (32 - shift)) & 0xffffffffU;
        word[2] += mantissa >> (32 - shift) >> 32;
        if ((word[0] | word[1] | word[2]) >> 62 != 0) carry();
    }
    void add(const ExactSum& other);
    [[nodiscard]] double value() const;

private:
    /// 32 bits of the sum in each word, from the least subnormal up, and room for carries.
    std::array<u64, 68> words_{};

    HOST_DEVICE void carry() {
        for (std::size_t i = 0; i + 1 < words_.size(); ++i) {
            words_[i + 1] += words_[i] >> 32;
            words_[i] &= 0xffffffffU;
        }
    }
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

    void add(const Survey& other);
};

/// A snapshot that may know a quicker way than reading.
class Surveyor {
public:
    virtual ~Surveyor() = default;
    /// Of the positions, the masses or both. None where the particles must be read after all.
    virtual std::optional<Survey> survey(const InputChunk& chunk, bool positions, bool masses) = 0;
};

/// What a survey reads.
enum class Scope {
    masses,   ///< masses that the header lacks
    scales,   ///< those, and the positions of open data
    loading,  ///< the same, and it keeps them for loadParticles(), where they take little of the free memory
    speeds,   ///< those, and the velocities for the greatest speed
};

/// Collective.
Survey survey(Snapshot& snapshot, const RunOptions& run, Scope scope);

double greatestMagnitude(std::span<const float> values);

}  // namespace isohalo
