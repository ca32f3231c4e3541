#pragma once

#include <cstddef>
#include <memory>

#include "isohalo/ranks.hpp"

namespace isohalo {

/// MPI counts in `int`, so a longer message travels in pieces.
inline constexpr std::size_t kMpiPieceBytes = std::size_t{1} << 30;

/// Joins the `launched` processes that mpirun or srun started. A build without MPI throws InputError.
std::unique_ptr<Ranks> joinMpiRanks(int launched, std::size_t pieceBytes = kMpiPieceBytes);

}  // namespace isohalo
