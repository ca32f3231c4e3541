#include <fmt/core.h>

#include "ranks/mpi_ranks.hpp"

namespace isohalo {

std::unique_ptr<Ranks> joinMpiRanks(int launched, std::size_t /*pieceBytes*/) {
    throw InputError(
        fmt::format("started on {} ranks, but this build has no MPI: run one process, or rebuild with MPI", launched));
}

}  // namespace isohalo
