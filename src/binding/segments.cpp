#include "binding/segments.hpp"

#include <algorithm>
#include <numeric>

namespace isohalo::BACKEND {

Segments::Segments(std::vector<Index> start) : start_(std::move(start)) {
    std::vector<Index> tables = start_;
    std::vector<Stretch> stretches;
    for (Index segment = 0; segment < count(); ++segment) {
        tables.push_back(static_cast<Index>(stretches.size()));
        const Index end = start_[segment + 1];
        for (Index first = start_[segment]; first < end; first += kStretchSize) {
            stretches.push_back({segment, first, std::min(end, first + kStretchSize)});
        }
    }
    tables.push_back(static_cast<Index>(stretches.size()));
    tables_ = upload(tables);
    stretches_ = upload(stretches);
}

Segments Segments::ofSizes(const std::vector<Index>& sizes) {
    std::vector<Index> start(sizes.size() + 1, 0);
    std::partial_sum(sizes.begin(), sizes.end(), start.begin() + 1);
    return Segments(std::move(start));
}

}  // namespace isohalo::BACKEND
