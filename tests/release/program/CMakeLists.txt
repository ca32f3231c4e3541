# A user's project, written against version 0.1.0. It must build and pass with every later version, unchanged.
cmake_minimum_required(VERSION 3.25)
project(isohalo_user LANGUAGES CXX)

find_package(isohalo 0.1 REQUIRED)
if(NOT DEFINED isohalo_HAS_CUDA OR NOT DEFINED isohalo_HAS_MPI)
    message(FATAL_ERROR "The package does not say what it was built with")
endif()

add_executable(user_program calls.cpp declarations.cpp)
target_link_libraries(user_program PRIVATE isohalo::isohalo)
