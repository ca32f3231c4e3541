#define WARP_SOURCE "cpu/instruction_set.cpp"
#include "warp/program.hpp"

WARP_BEGIN
InstructionSet ownInstructionSet() { return kOwnSet; }
WARP_END

#if WARP_ONCE
namespace isohalo::cpu {
WARP_EXPORT(ownInstructionSet);
InstructionSet chosenInstructionSet() { return WARP_DISPATCH(ownInstructionSet)(); }
}  // namespace isohalo::cpu
#endif
