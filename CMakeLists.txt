cmake_minimum_required(VERSION 3.25)
project(isohalo VERSION 0.1.0 DESCRIPTION "A GPU halo finder with one answer" LANGUAGES C CXX)

option(ISOHALO_CUDA "Build the CUDA back end where nvcc is found" ON)
option(ISOHALO_MPI "Build for several ranks where MPI is found" ON)
option(ISOHALO_C "Build the shared library with the C interface" ON)
option(ISOHALO_PYTHON "Build the Python module, in the build folder's python/" OFF)
option(ISOHALO_TESTS "Build the tests and benchmarks" OFF)
option(ISOHALO_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(ISOHALO_WERROR "Treat warnings as errors" OFF)

include(cmake/Toolchain.cmake)

find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
if(fmt_VERSION VERSION_GREATER_EQUAL 11)
    # This header brings fmt::format and fmt::join, which later versions have moved out of those that the sources name.
    target_compile_options(fmt::fmt INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:SHELL:-include fmt/ranges.h>")
endif()

add_library(isohalo STATIC)
add_library(isohalo::isohalo ALIAS isohalo)
target_compile_features(isohalo PUBLIC cxx_std_20)
target_include_directories(isohalo
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
           $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src> $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/kernels>)
target_compile_definitions(isohalo PRIVATE ISOHALO_VERSION="${PROJECT_VERSION}")
target_compile_definitions(isohalo PUBLIC $<BUILD_INTERFACE:ISOHALO_CHECKS=$<BOOL:${ISOHALO_SANITIZE}>>)
target_link_libraries(isohalo PRIVATE fmt::fmt OpenMP::OpenMP_CXX Threads::Threads)

add_subdirectory(kernels)
add_subdirectory(src)
include(cmake/Unity.cmake)
if(NOT SKBUILD)
    include(cmake/Install.cmake)
endif()

if(ISOHALO_TESTS)
    enable_testing()
    add_subdirectory(tests)
    add_subdirectory(bench)
endif()
