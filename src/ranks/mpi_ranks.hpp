#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <utility>

#include "isohalo/ranks.hpp"

namespace isohalo {

/// MPI counts in `int`, so a longer message travels in pieces.
inline constexpr std::size_t kMpiPieceBytes = std::size_t{1} << 30;

/// Joins the processes that a launcher started, which are `launched` at least. A build without MPI gives null for one,
/// and throws InputError for more.
std::unique_ptr<Ranks> joinMpiRanks(int launched, std::size_t pieceBytes = kMpiPieceBytes);

/// The ranks of a calling program's communicator, for one call. A rank that fails waits for the others without a
/// deadline, since nothing else could end them.
class GuestRanks : public Ranks {
public:
    /// Collective, once each rank has failed or has caught FailedElsewhere. Returns the number of the rank whose
    /// failure counts, and the `cause` that it gave.
    virtual std::pair<int, std::string> shareCause(std::string cause) = 0;
};

/// `communicator` is a handle of Fortran's. Throws InputError where MPI does not run, or that is no intracommunicator.
std::unique_ptr<GuestRanks> joinCommunicator(int communicator);
/// This process's number in one that joinCommunicator() has taken.
int rankIn(int communicator);

/// Has MPI end all ranks, this one too. It is for the program, and never for the library.
void abortMpiRanks(int exitCode);

/// The MPI library's name and version; empty in a build without one.
std::string mpiVersion();

}  // namespace isohalo
