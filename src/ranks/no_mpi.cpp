#include <fmt/core.h>

#include "ranks/mpi_ranks.hpp"

namespace isohalo {

std::unique_ptr<Ranks> joinMpiRanks(int launched, std::size_t /*pieceBytes*/) {
    if (launched == 1) return nullptr;
    throw InputError(
        fmt::format("started on {} ranks, but this build has no MPI: run one process, or rebuild with MPI; "
                    "ISOHALO_LAUNCHER=none runs each process as a job of its own",
                    launched));
}

std::unique_ptr<GuestRanks> joinCommunicator(int /*communicator*/) {
    throw InputError("a communicator is given, but this build of isohalo has no MPI");
}

int rankIn(int /*communicator*/) { return 0; }

void abortMpiRanks(int /*exitCode*/) {}

std::string mpiVersion() { return ""; }

}  // namespace isohalo
