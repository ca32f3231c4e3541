// What a job asks of a rank's memory, and what the ranks have.
#pragma once

#include "domain/footprint.hpp"
#include "particles/fields.hpp"
#include "pipeline/setup.hpp"
#include "properties/property_plan.hpp"

namespace isohalo {

/// What a job does, beside what its options say.
struct Work {
    bool withTree = false;
    bool tracesMembers = false;     ///< back to their rows of the input, as for a sorted snapshot
    bool measuresSubhalos = false;  ///< requireRoom() and forecast() set it as `find` would
    bool followsTracks = false;
};

// Collective, since they open the datasets that the job reads.
PropertyPlan propertiesFor(Snapshot& snapshot, const Setup& setup, const Work& work);
HeldFields fieldsFor(Snapshot& snapshot, const Setup& setup, const PropertyPlan& properties, const Work& work);

/// Those of the held fields that stay in the parts for the spheres, once the groups' members have left.
HeldFields fieldsForSpheres(const HeldFields& held, const PropertyPlan& properties);

/// For one rank on the CPU.
Demand demandOf(const Snapshot& snapshot, const RunOptions& run, const Setup& setup, const HeldFields& held,
                const PropertyPlan& properties, const Work& work);

/// Of a GPU's free memory, what a plan may fill: the rest goes to the pool's gaps and to NCCL.
inline u64 usableOfGpu(u64 free) { return free / 10 * 9; }

// Collective. The least free memory of any rank, so that all ranks make the same plan.
namespace cpu {
Supply supplyOf(const RunOptions& run);
}
namespace gpu {
Supply supplyOf(const RunOptions& run);
}

/// Collective. Throws OutOfMemory, before any particle is read, where the header alone shows that the job cannot fit.
void requireRoom(Snapshot& snapshot, const FinderOptions& options, const RunOptions& run, Device device,
                 const Work& work);

/// The machines that a dry run answers for; 0 for what is found here.
struct Machines {
    int ranks = 0;
    u64 gpuMemory = 0;   ///< of each GPU
    u64 hostMemory = 0;  ///< for each rank
};

struct Forecast {
    Plan plan;
    Footprint peak;
    int fewestGpus = 0;  ///< that need no pages; 0 where no number will do
    std::vector<std::string> assumptions;
};

/// Collective. What the job would take, from the header alone. Throws as the job would; the observer has then heard
/// what was assumed.
Forecast forecast(Snapshot& snapshot, const FinderOptions& options, const RunOptions& run, const Machines& machines,
                  const Work& work);

}  // namespace isohalo
