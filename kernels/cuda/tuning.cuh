// The shapes of launches. None changes a result, and each can be set in CUDAFLAGS, as -DISOHALO_CREW_WARPS=16.
#pragma once

/// Warps in a block of a search, and of a lane loop. Few, since a block holds its place until its slowest warp ends.
#ifndef ISOHALO_SEARCH_WARPS
#define ISOHALO_SEARCH_WARPS 4
#endif
#ifndef ISOHALO_LOOP_WARPS
#define ISOHALO_LOOP_WARPS 4
#endif

/// Warps that unbind one of the larger small sets together: a power of two.
#ifndef ISOHALO_CREW_WARPS
#define ISOHALO_CREW_WARPS 8
#endif

/// The warps of a search that a multiprocessor must hold at once. Each then has 2048 / this many registers.
#ifndef ISOHALO_RESIDENT_WARPS
#define ISOHALO_RESIDENT_WARPS 28
#endif
/// The same for the searches that keep long lists or sums in registers.
#ifndef ISOHALO_RESIDENT_WIDE_WARPS
#define ISOHALO_RESIDENT_WIDE_WARPS 16
#endif
