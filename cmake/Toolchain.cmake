# Compilers, flags, and the rule that compiles a source once for each back end.
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# A compiler from conda has a C library of its own, and must not be handed the system's headers.
cmake_path(GET CMAKE_CXX_COMPILER PARENT_PATH compiler_prefix)
cmake_path(GET compiler_prefix PARENT_PATH compiler_prefix)
if(EXISTS ${compiler_prefix}/conda-meta)
    list(APPEND CMAKE_PREFIX_PATH ${compiler_prefix})
    # Its linker does not see the system's libraries either, on which the cluster's MPI depends. The loader will.
    string(APPEND CMAKE_EXE_LINKER_FLAGS " -Wl,--allow-shlib-undefined")
endif()

find_program(ISOHALO_CCACHE ccache)
if(ISOHALO_CCACHE)
    # Relative paths let other checkouts and build folders share the cache.
    set(launcher ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${ISOHALO_CCACHE})
    set(CMAKE_CXX_COMPILER_LAUNCHER ${launcher})
    set(CMAKE_CUDA_COMPILER_LAUNCHER ${launcher})
endif()

# No compiler may fuse a multiply and an add unasked: the back ends would round differently.
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wshadow;-ffp-contract=off;-fno-math-errno>")
if(ISOHALO_WERROR)
    add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-Werror> $<$<COMPILE_LANGUAGE:CUDA>:--Werror=all-warnings>)
endif()

if(ISOHALO_SANITIZE)
    # Optimising instrumented code triples the build's time, which only the whole set of tests repays.
    set(CMAKE_CXX_FLAGS_RELEASE "-O0 -g1")
    set(CMAKE_CXX_FLAGS_RELWITHDEBINFO "-O1 -g1")
    add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-fsanitize=address,undefined;-fno-sanitize-recover=all>")
    add_link_options(-fsanitize=address,undefined)
endif()

if(ISOHALO_CUDA)
    include(CheckLanguage)
    check_language(CUDA)
    find_program(nvcc nvcc NO_CACHE)
    if(nvcc AND NOT CMAKE_CUDA_COMPILER)
        message(WARNING "Building without CUDA: ${nvcc} cannot build a small program. Most often it does not accept "
                        "this g++. Name another in CUDAHOSTCXX, and use a fresh build folder.")
    endif()
endif()
if(ISOHALO_CUDA AND CMAKE_CUDA_COMPILER)
    set(ISOHALO_HAS_CUDA ON)
    include(${CMAKE_CURRENT_LIST_DIR}/Gpus.cmake)
    set(CMAKE_CUDA_RUNTIME_LIBRARY Shared)
    set(CMAKE_CUDA_STANDARD 20)
    # CMake 3.25.1 does not know that nvcc has C++20.
    if(CMAKE_VERSION VERSION_LESS 3.25.2)
        string(APPEND CMAKE_CUDA_FLAGS " -std=c++20")
    endif()
    enable_language(CUDA)
    if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 12)
        message(FATAL_ERROR "isohalo needs CUDA 12 or later, but ${CMAKE_CUDA_COMPILER} is ${CMAKE_CUDA_COMPILER_VERSION}. "
                            "Name another nvcc in CUDACXX, or give -DISOHALO_CUDA=OFF.")
    endif()
    find_package(CUDAToolkit REQUIRED)
    add_compile_options("$<$<COMPILE_LANGUAGE:CUDA>:--extended-lambda;--expt-relaxed-constexpr;--fmad=false;-lineinfo>"
                        "$<$<COMPILE_LANGUAGE:CUDA>:-Xcompiler=-Wall,-Wextra,-ffp-contract=off,-fopenmp>")
else()
    set(ISOHALO_HAS_CUDA OFF)
    message(STATUS "Building without CUDA")
endif()
set(ISOHALO_BUILT_CUDA ${ISOHALO_HAS_CUDA} CACHE INTERNAL "Read by the Python tests")

# Adds sources that are written against backend/backend.hpp. They land in isohalo::cpu and in isohalo::gpu.
function(isohalo_backend_sources target)
    target_sources(${target} PRIVATE ${ARGN})
    if(NOT ISOHALO_HAS_CUDA)
        return()
    endif()
    # CMake has no unity builds for CUDA, so there the sources of one call share a wrapper, named after the first.
    set(sources ${ARGN})
    while(sources)
        list(GET sources 0 first)
        set(batch ${first})
        if(CMAKE_UNITY_BUILD)
            set(batch ${sources})
        endif()
        list(REMOVE_ITEM sources ${batch})
        file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
        list(TRANSFORM batch REPLACE ".+" "#include \"../${folder}/\\0\"\n")
        string(JOIN "" content ${batch})
        file(CONFIGURE OUTPUT ${first}.cu CONTENT "${content}")
        target_sources(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${first}.cu)
    endwhile()
endfunction()

# The same for warp programs (kernels/warp/program.hpp). They include themselves, so each is compiled alone.
function(isohalo_warp_sources target)
    foreach(source IN LISTS ARGN)
        isohalo_backend_sources(${target} ${source})
        set_source_files_properties(${source} TARGET_DIRECTORY ${target} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    endforeach()
endfunction()
