#pragma once

#include <vector>

#include "core/grid.hpp"

namespace isohalo {

struct SearchJob {
    Grid grid;
    std::array<std::vector<u32>, 3> coordinates;
    int threads = 0;
    int k = 0;  ///< 0 for friends of friends
    double linkLength = 0;
};

struct SearchResult {
    double treeSeconds = 0;
    double seconds = 0;  ///< the tree's included
    double check = 0;
};

namespace cpu {
SearchResult search(const SearchJob& job);
}
namespace gpu {
SearchResult search(const SearchJob& job);
}

}  // namespace isohalo
