// The streaming job on each back end, for code that is compiled once.
#pragma once

#include "core/sides.hpp"
#include "isohalo/stream.hpp"

namespace isohalo {

struct StreamJob {
    Snapshot* snapshot;            ///< null for positions that can be read only once
    const PositionSource* source;  ///< those, in a periodic box
    Sides sides;
    StreamOptions options;
    FinderOptions groups;
    RunOptions run;
};

namespace cpu {
Summary runStream(const StreamJob& job, CatalogueSink& sink);
}

namespace gpu {
Summary runStream(const StreamJob& job, CatalogueSink& sink);
}

}  // namespace isohalo
