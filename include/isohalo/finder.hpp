#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "isohalo/catalogue.hpp"
#include "isohalo/options.hpp"
#include "isohalo/snapshot.hpp"

namespace isohalo {

/// What a run found, and what it cost.
struct Summary {
    std::uint64_t particles = 0;
    std::uint64_t groups = 0;
    std::uint64_t groupedParticles = 0;
    std::uint64_t largestGroup = 0;
    std::uint64_t subhalos = 0;
    std::uint64_t treeNodes = 0;
    double linkLength = 0;
    std::string device;                                   ///< "cpu" or "cuda"
    std::vector<std::pair<std::string, double>> seconds;  ///< by stage, in order; the last is "total"
    std::map<std::string, std::uint64_t> counts;          ///< pages, ghosts, bytes sent and the like
};

/// Friends-of-friends groups. With several ranks all of them call it, and only the first one's sink is written, unless
/// the sinks are from createCatalogueFiles().
Summary fof(Snapshot& snapshot, CatalogueSink& sink, const FinderOptions& options = {}, const RunOptions& run = {});
Catalogue fof(Snapshot& snapshot, const FinderOptions& options = {}, const RunOptions& run = {});

/// Groups, the IsoDen tree, bound subhalos and their properties.
Summary find(Snapshot& snapshot, CatalogueSink& sink, const FinderOptions& options = {}, const RunOptions& run = {});
Catalogue find(Snapshot& snapshot, const FinderOptions& options = {}, const RunOptions& run = {});

}  // namespace isohalo
