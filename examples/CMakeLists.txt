# A project of its own, built against the installed library:
#   cmake -S examples -B build-examples -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build-examples
cmake_minimum_required(VERSION 3.25)
project(isohalo_examples LANGUAGES CXX)

find_package(isohalo 0.1 REQUIRED)

add_executable(find_in_file find_in_file.cpp)
target_link_libraries(find_in_file PRIVATE isohalo::isohalo)

if(isohalo_HAS_CUDA)
    set(CMAKE_CUDA_ARCHITECTURES 80 CACHE STRING "CUDA architectures to build for")
    set(CMAKE_CUDA_RUNTIME_LIBRARY Shared)
    enable_language(CUDA)
    add_executable(find_on_gpu find_on_gpu.cu)
    # CMake 3.25.1 does not know cuda_std_20.
    target_compile_options(find_on_gpu PRIVATE -std=c++20)
    target_link_libraries(find_on_gpu PRIVATE isohalo::isohalo)
endif()
