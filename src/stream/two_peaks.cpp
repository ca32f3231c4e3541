#include "stream/two_peaks.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "core/math.hpp"

namespace isohalo {
namespace {

constexpr int kFitSteps = 8;

struct Dip {
    double significance = 0;
    double place = 0;
};

/// Sets each window against the fullest one on either side of it. One peak of any shape leaves a side no fuller.
Dip deepestDip(std::span<const u32> histogram, int width) {
    const int windows = static_cast<int>(histogram.size()) - width + 1;
    std::vector<double> sums(windows);
    for (int first = 0; first < windows; ++first) {
        for (const u32 count : histogram.subspan(first, width)) sums[first] += count;
    }
    std::vector<double> fullestUpTo = sums;
    std::vector<double> fullestFrom = sums;
    for (int i = 1; i < windows; ++i) fullestUpTo[i] = std::max(sums[i], fullestUpTo[i - 1]);
    for (int i = windows - 2; i >= 0; --i) fullestFrom[i] = std::max(sums[i], fullestFrom[i + 1]);

    Dip deepest;
    for (int first = width; first + width < windows; ++first) {
        const double peak = std::min(fullestUpTo[first - width], fullestFrom[first + width]);
        const double significance = (peak - sums[first]) / std::sqrt(peak + sums[first] + 1);
        if (significance > deepest.significance) deepest = {significance, first + 0.5 * width};
    }
    return deepest;
}

/// Each window across the top of one peak, where its fall is within the noise, gives that noise a chance. So a broad or
/// sparse peak must show a deeper dip. The constants follow Poisson draws of Gaussians, from 2 to 200 bins wide and of
/// 50 to 20,000 counts, of which under one in 10,000 passes.
double leastSignificance(std::span<const u32> histogram, double windowsPerDeviation) {
    const double count = std::accumulate(histogram.begin(), histogram.end(), 0.0);
    const double fullestWindow = 1 + count / (std::sqrt(2 * std::numbers::pi) * windowsPerDeviation);
    const double windowsOnTop = windowsPerDeviation / std::sqrt(std::sqrt(fullestWindow));
    return std::sqrt(10.5 + 8 * math::log(std::max(1.0, windowsOnTop)));
}

/// A Gaussian, from the weighted counts that it is given.
class Peak {
public:
    void add(double place, double weight) {
        count_ += weight;
        sum_ += weight * place;
        squares_ += weight * place * place;
    }
    [[nodiscard]] double count() const { return count_; }
    [[nodiscard]] double centre() const { return sum_ / count_; }
    [[nodiscard]] double logDensity(double place) const {
        constexpr double kVarianceOfOneBin = 1.0 / 12;
        const double variance = std::max(squares_ / count_ - centre() * centre(), kVarianceOfOneBin);
        return math::log(count_ / std::sqrt(variance)) - (place - centre()) * (place - centre()) / (2 * variance);
    }

private:
    double count_ = 0;
    double sum_ = 0;
    double squares_ = 0;
};

/// Cuts at the dip, then lets the tails overlap by a few steps of expectation-maximisation.
std::array<Peak, 2> fitPeaks(std::span<const u32> histogram, double dip) {
    std::array<Peak, 2> peaks;
    for (int step = 0; step <= kFitSteps; ++step) {
        std::array<Peak, 2> next;
        for (std::size_t bin = 0; bin < histogram.size(); ++bin) {
            const double place = static_cast<double>(bin) + 0.5;
            const double upperShare =
                step == 0 ? static_cast<double>(place > dip)
                          : 1 / (1 + math::exp(peaks[0].logDensity(place) - peaks[1].logDensity(place)));
            next[0].add(place, histogram[bin] * (1 - upperShare));
            next[1].add(place, histogram[bin] * upperShare);
        }
        peaks = next;
    }
    if (peaks[0].centre() > peaks[1].centre()) std::swap(peaks[0], peaks[1]);
    return peaks;
}

}  // namespace

std::optional<TwoPeaks> findTwoPeaks(std::span<const u32> histogram, double deviation, const DipWidths& widths) {
    Dip deepest;
    for (const int width : widths) {
        const Dip dip = deepestDip(histogram, width);
        if (dip.significance > deepest.significance) deepest = dip;
    }
    if (deepest.significance < leastSignificance(histogram, deviation / widths[0])) return std::nullopt;
    const std::array<Peak, 2> peaks = fitPeaks(histogram, deepest.place);
    return TwoPeaks{deepest.significance, {peaks[0].centre(), peaks[1].centre()}, {peaks[0].count(), peaks[1].count()}};
}

}  // namespace isohalo
