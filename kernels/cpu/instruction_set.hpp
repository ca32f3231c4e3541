// Highway's dispatch picks one instruction set for lane vectors and lane loops alike. hwy::DisableTargets narrows it.
#pragma once

#include <atomic>

namespace isohalo::cpu {

enum InstructionSet : unsigned char { kBaseline = 1, kAvx2 = 2, kAvx512 = 4 };

InstructionSet chosenInstructionSet();

/// The sets in which each layer has run, by which a test knows what it has compared.
struct InstructionSets {
    std::atomic<unsigned> byVectors = 0, byLoops = 0;
};
inline InstructionSets setsUsed;

}  // namespace isohalo::cpu
