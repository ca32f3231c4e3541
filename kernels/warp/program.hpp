// Opens a source file of warp programs: code on lane vectors, which a GPU runs as a warp and a CPU as SIMD
// instructions. On the CPU, Highway compiles the file once for each instruction set, so this header and those that
// build on it have no include guard, and a file includes each once, after all its others:
//
//     #define WARP_SOURCE "stage/file.cpp"
//     #include "warp/program.hpp"
//     WARP_BEGIN  ...kernels, and host functions that launch them...  WARP_END
//     #if WARP_ONCE  ...WARP_EXPORT(function); WARP_DISPATCH(function)(arguments)...  #endif
#include "backend/backend.hpp"

#ifdef __CUDACC__

#define WARP_BEGIN namespace isohalo::gpu::warp {
#define WARP_END }
#define WARP_ONCE 1
#define WARP_EXPORT(function) static_assert(true)
#define WARP_DISPATCH(function) warp::function
#define WARP_INLINE __device__ __forceinline__
#define WARP_STEP WARP_INLINE
#define WARP_LAMBDA
// clang-format off
#include "warp/merge_network.hpp"
#include "cuda/lane_vectors.cuh"
// clang-format on

#else

// Vectors of unknown length cannot be members, and without fused multiply-adds SIMD gains nothing. The targets that
// are numbered before HWY_AVX3 are its extensions, which would only lengthen the build.
#define HWY_DISABLED_TARGETS \
    ((HWY_AVX3 - 1) | HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#ifdef __aarch64__
// Every such processor has NEON, so there is nothing to choose. To choose, Highway would mark its functions with a
// target, and GCC cannot inline those into the constructors that it writes itself.
#define HWY_COMPILE_ONLY_STATIC
#include <hwy/targets.h>
#undef HWY_HAVE_RUNTIME_DISPATCH
#define HWY_HAVE_RUNTIME_DISPATCH 0
#endif
#define HWY_TARGET_INCLUDE WARP_SOURCE
#define WARP_BEGIN          \
    HWY_BEFORE_NAMESPACE(); \
    namespace isohalo::cpu::HWY_NAMESPACE {
#define WARP_END \
    }            \
    HWY_AFTER_NAMESPACE();
#define WARP_ONCE HWY_ONCE
#define WARP_EXPORT(function) HWY_EXPORT(function)
#define WARP_DISPATCH(function) HWY_DYNAMIC_DISPATCH(function)
#define WARP_STEP HWY_NOINLINE HWY_FLATTEN  // a step is one function, with all that is not a step inside it
#define WARP_INLINE inline
#define WARP_LAMBDA HWY_ATTR
// clang-format off
#include <hwy/base.h>
#ifndef __OPTIMIZE__
// Inlined but not optimised, as in a sanitized build, a walk takes minutes to compile.
#undef HWY_INLINE
#undef HWY_FLATTEN
#define HWY_INLINE inline
#define HWY_FLATTEN
#endif
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include "warp/merge_network.hpp"
#include "cpu/lane_vectors.hpp"
// clang-format on

#endif
