#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "isohalo/ranks.hpp"

namespace isohalo {

/// MPI counts in `int`, so a longer message travels in pieces.
inline constexpr std::size_t kMpiPieceBytes = std::size_t{1} << 30;

/// Joins the processes that a launcher started, which are `launched` at least. A build without MPI gives null for one,
/// and throws InputError for more.
std::unique_ptr<Ranks> joinMpiRanks(int launched, std::size_t pieceBytes = kMpiPieceBytes);

/// Has MPI end all ranks, this one too. It is for the program, and never for the library.
void abortMpiRanks(int exitCode);

/// The MPI library's name and version; empty in a build without one.
std::string mpiVersion();

}  // namespace isohalo
