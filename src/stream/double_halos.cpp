// One pass takes the mean and the covariance of each heavy cell's velocities, and the next their histograms. Four have
// bins that follow the cell's spread: along x, y and z, and along the direction of greatest spread, which shows a pair
// whichever way it moves. Three more have bins of a fixed speed, which show a cold halo within a hot one. All sums are
// integers, so no order matters.
#include "stream/double_halos.hpp"

#include <set>

#include "backend/tally.hpp"
#include "properties/analytic.hpp"
#include "stream/keys.hpp"
#include "stream/two_peaks.hpp"

namespace isohalo::BACKEND {
namespace {

constexpr int kScaledHistograms = 4;
constexpr int kHistograms = kScaledHistograms + 3;
constexpr int kBins = 96;
constexpr double kBinsPerDeviation = 8;
constexpr double kFixedBinInCmPerS = 50e5;
constexpr DipWidths kScaledWidths{3, 4, 6};
constexpr DipWidths kFixedWidths{2, 3, 4};
/// The three components, then their six products.
constexpr int kMoments = 9;
/// Steps from 0 to the greatest speed. A warp's sum of squares must fit in 31 bits.
constexpr double kSpeedSteps = 8000;
/// Fewer particles cannot make a significant dip.
constexpr u64 kFewestInCell = 24;

/// A particle of the chunk that lies in one of the cells.
struct Visit {
    Index particle, cell;
};

/// How a velocity falls into the bins of one histogram, whose middle is at or near the cell's mean.
struct Projection {
    Triple mean;
    Triple direction;
    double binWidth;
    double deviation;  ///< of the velocities along `direction`

    DEVICE Index binOf(const float* velocity) const {
        if (binWidth == 0) return kNone;
        double along = 0;
        for (int axis = 0; axis < 3; ++axis) along += (velocity[axis] - mean[axis]) * direction[axis];
        const double bin = along / binWidth + 0.5 * kBins;
        return bin >= 0 && bin < kBins ? static_cast<Index>(bin) : kNone;
    }
};

Buffer<Visit> visitsOf(const Buffer<double>& positions, const CellGrids& grids, KeyIndex::View cells) {
    const Keys parts = keysAt(positions, grids.parts);
    const int gridBits = grids.shifted ? 3 : 0;
    const auto found = tabulate<Index>(parts.size() << gridBits, [=, from = parts.data()] DEVICE(Index i) {
        return cells.find(grids.cellOf(from[i >> gridBits], static_cast<int>(i % 8)));
    });
    const Buffer<Index> hits =
        selectWhere(found.size(), [cell = found.data()] DEVICE(Index i) { return cell[i] != kNone; });
    return tabulate<Visit>(hits.size(), [at = hits.data(), cell = found.data(), gridBits] DEVICE(Index i) {
        return Visit{at[i] >> gridBits, cell[at[i]]};
    });
}

void addMoments(const Buffer<u64>& sums, const Buffer<Visit>& visits, const float* velocities, double step) {
    const Index cells = sums.count() / kMoments;
    tally(sums, kMoments, visits.size(), [=, all = visits.data()] DEVICE(int moment, Index i) {
        const float* velocity = velocities + std::size_t{3} * all[i].particle;
        const int axis = moment % 3;
        const auto first = static_cast<i32>(rint(velocity[axis] / step));
        const auto second =
            moment < 3 ? 1 : static_cast<i32>(rint(velocity[moment < 6 ? axis : (axis + 1) % 3] / step));
        return Update{moment * cells + all[i].cell, first * second};
    });
}

void addToHistograms(const Buffer<u32>& bins, const Buffer<Visit>& visits, const float* velocities,
                     const Projection* projections) {
    tally(bins, kHistograms, visits.size(), [=, all = visits.data()] DEVICE(int which, Index i) {
        const Index histogram = all[i].cell * kHistograms + which;
        const Index bin = projections[histogram].binOf(velocities + std::size_t{3} * all[i].particle);
        return Update{bin == kNone ? kNone : histogram * kBins + bin, 1};
    });
}

int greatestComponent(const Triple& vector) {
    const auto isSmaller = [](double a, double b) { return std::fabs(a) < std::fabs(b); };
    return static_cast<int>(std::max_element(vector.begin(), vector.end(), isSmaller) - vector.begin());
}

/// `means` has the mean of each moment, in steps. Where `fixedBin` is 0, as without units, its histograms stay empty.
std::array<Projection, kHistograms> projectionsOf(const std::array<double, kMoments>& means, double step,
                                                  double fixedBin) {
    std::array<Triple, 3> covariance{};
    for (int axis = 0; axis < 3; ++axis) {
        const int next = (axis + 1) % 3;
        covariance[axis][axis] = means[3 + axis] - means[axis] * means[axis];
        covariance[axis][next] = covariance[next][axis] = means[6 + axis] - means[axis] * means[next];
    }
    const auto along = [&](const Triple& direction) {
        double variance = 0;
        for (int i = 0; i < 9; ++i) variance += direction[i / 3] * covariance[i / 3][i % 3] * direction[i % 3];
        const double deviation = std::sqrt(std::max(variance, 1.0)) * step;
        return Projection{
            {means[0] * step, means[1] * step, means[2] * step}, direction, deviation / kBinsPerDeviation, deviation};
    };
    const auto fixed = [&](int axis) {
        Triple direction{};
        direction[axis] = 1;
        Projection projection{{}, direction, fixedBin, along(direction).deviation};
        if (fixedBin > 0) projection.mean[axis] = std::round(means[axis] * step / fixedBin) * fixedBin;
        return projection;
    };
    return {along({1, 0, 0}), along({0, 1, 0}), along({0, 0, 1}), along(shapeOf(covariance).majorAxis),
            fixed(0),         fixed(1),         fixed(2)};
}

DoubleHalo describePair(u64 cell, const Projection& projection, const TwoPeaks& peaks) {
    DoubleHalo halo{cell, projection.direction, greatestComponent(projection.direction), {}, {}, peaks.significance};
    for (int peak = 0; peak < 2; ++peak) {
        const double along = (peaks.centre[peak] - 0.5 * kBins) * projection.binWidth;
        halo.peakVelocity[peak] = projection.mean[halo.axis] + along * projection.direction[halo.axis];
        halo.peakCount[peak] = std::llround(peaks.count[peak]);
    }
    return halo;
}

/// Two passes for as many cells as fit in memory.
class VelocitySurvey {
public:
    VelocitySurvey(InputPasses& passes, const std::vector<int>& types, std::span<const Cell> cells,
                   const CellGrids& grids, Transport& transport)
        : passes_(passes), types_(types), cells_(cells), grids_(grids), transport_(transport) {
        std::vector<u64> keys;
        for (const Cell& cell : cells) keys.push_back(cell.key);
        index_ = KeyIndex(upload(keys));
    }

    void appendPairs(double step, std::vector<DoubleHalo>& halos) {
        const std::vector<Projection> projections = chooseProjections(step);
        const std::vector<u32> bins = histograms(upload(projections));
        for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
            DoubleHalo clearest;
            for (std::size_t i = cell * kHistograms; i < (cell + 1) * kHistograms; ++i) {
                if (projections[i].binWidth == 0) continue;
                const std::optional<TwoPeaks> peaks = findTwoPeaks(
                    std::span(bins).subspan(i * kBins, kBins), projections[i].deviation / projections[i].binWidth,
                    i % kHistograms < kScaledHistograms ? kScaledWidths : kFixedWidths);
                if (!peaks || peaks->significance <= clearest.significance) continue;
                clearest = describePair(cells_[cell].key, projections[i], *peaks);
            }
            if (clearest.significance > 0) halos.push_back(clearest);
        }
    }

private:
    void pass(const std::function<void(const Buffer<Visit>&, const float*)>& add) {
        Staging<float> velocities(std::size_t{3} * kChunkParticles);
        passes_.run("velocities", types_, [&](const PositionChunk& chunk) {
            const Buffer<Visit> visits = visitsOf(chunk.positions, grids_, index_.view());
            if (visits.empty()) return;
            passes_.read(chunk, 0, chunk.count, {{}, velocities.host(), {}, {}});
            add(visits, velocities.send(3 * chunk.count).data());
        });
    }

    std::vector<Projection> chooseProjections(double step) {
        const Buffer<u64> totals = filled<u64>(kMoments * cells_.size(), 0);
        pass([&](const Buffer<Visit>& visits, const float* velocities) {
            addMoments(totals, visits, velocities, step);
        });
        transport_.sum(totals);
        const std::vector<i64> sums = download(totals.as<i64>());
        const double unit = passes_.info().units.velocityInCmPerS;
        const double fixedBin = unit > 0 ? kFixedBinInCmPerS / unit : 0;
        std::vector<Projection> all;
        for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
            std::array<double, kMoments> means{};
            for (int moment = 0; moment < kMoments; ++moment) {
                means[moment] =
                    static_cast<double>(sums[moment * cells_.size() + cell]) / static_cast<double>(cells_[cell].count);
            }
            for (const Projection& projection : projectionsOf(means, step, fixedBin)) all.push_back(projection);
        }
        return all;
    }

    std::vector<u32> histograms(const Buffer<Projection>& projections) {
        const Buffer<u32> bins = filled<u32>(projections.size() * kBins, 0);
        pass([&](const Buffer<Visit>& visits, const float* velocities) {
            addToHistograms(bins, visits, velocities, projections.data());
        });
        transport_.sum(bins);
        return download(bins);
    }

    InputPasses& passes_;
    const std::vector<int>& types_;
    std::span<const Cell> cells_;
    CellGrids grids_;
    Transport& transport_;
    KeyIndex index_;
};

/// Two cells overlap where they share a part.
std::vector<DoubleHalo> withoutOverlaps(const std::vector<DoubleHalo>& halos, const CellGrids& grids) {
    std::vector<DoubleHalo> kept;
    std::set<u64> taken;
    for (const DoubleHalo& halo : halos) {
        std::vector<u64> parts(grids.partsPerCell());
        for (int corner = 0; corner < grids.partsPerCell(); ++corner) parts[corner] = grids.partOf(halo.cell, corner);
        if (std::any_of(parts.begin(), parts.end(), [&](u64 part) { return taken.contains(part); })) continue;
        taken.insert(parts.begin(), parts.end());
        kept.push_back(halo);
    }
    return kept;
}

}  // namespace

std::vector<DoubleHalo> findDoubleHalos(InputPasses& passes, const std::vector<int>& types, std::vector<Cell> cells,
                                        double greatestSpeed, const StreamPlan& plan, Transport& transport) {
    // The histograms and projections are held twice, and the chunk's visits take as much again at the least budget.
    constexpr u64 kBytesPerCell = u64{4} * kHistograms * (kBins * sizeof(u32) + sizeof(Projection));
    constexpr u64 kMostCells = u64{1} << 20;
    if (greatestSpeed == 0) return {};
    std::erase_if(cells, [](const Cell& cell) { return cell.count < kFewestInCell; });
    const std::size_t most = std::clamp<u64>(plan.workingBytes / kBytesPerCell, 1, kMostCells);
    std::vector<DoubleHalo> halos;
    for (std::size_t first = 0; first < cells.size(); first += most) {
        const std::span<const Cell> some = std::span(cells).subspan(first, std::min(most, cells.size() - first));
        VelocitySurvey(passes, types, some, plan.grids, transport).appendPairs(greatestSpeed / kSpeedSteps, halos);
    }
    return withoutOverlaps(halos, plan.grids);
}

}  // namespace isohalo::BACKEND
