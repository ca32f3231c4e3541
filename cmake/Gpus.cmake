# Chooses the GPUs to build for, where the user has named none. CMAKE_CUDA_COMPILER is known, but not yet enabled.
execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE listing)
string(REGEX MATCHALL "[0-9]+" known_to_nvcc "${listing}")

# The architectures of this machine's GPUs that both isohalo and nvcc support.
function(isohalo_present_gpus result)
    execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
        OUTPUT_VARIABLE listing RESULT_VARIABLE status ERROR_QUIET TIMEOUT 60)
    string(REPLACE "." "" listing "${listing}")
    string(REGEX MATCHALL "[0-9]+" found "${listing}")
    set(present "")
    foreach(gpu IN LISTS found)
        if(status EQUAL 0 AND gpu GREATER_EQUAL 80 AND gpu IN_LIST known_to_nvcc)
            list(APPEND present ${gpu})
        endif()
    endforeach()
    list(REMOVE_DUPLICATES present)
    set(${result} "${present}" PARENT_SCOPE)
endfunction()

if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT "$ENV{CUDAARCHS}" STREQUAL "")
    set(CMAKE_CUDA_ARCHITECTURES "$ENV{CUDAARCHS}" CACHE STRING "CUDA architectures to build for")
endif()

# The choice is kept, so that a build folder does not change with the node on which it is next used.
if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT ISOHALO_GPUS)
    isohalo_present_gpus(gpus)
    if(NOT gpus AND ISOHALO_TESTS)
        set(gpus 80)  # without a GPU, the tests can run only the PTX
    elseif(NOT gpus)
        set(gpus usual)
    endif()
    set(ISOHALO_GPUS "${gpus}" CACHE STRING "The default of CMAKE_CUDA_ARCHITECTURES: a list, or usual" FORCE)
endif()

set(usual_code "")
if(NOT CMAKE_CUDA_ARCHITECTURES AND ISOHALO_GPUS STREQUAL "usual")
    # Machine code serves the later GPUs of its own generation too. All is made from one PTX, so that the source is
    # compiled once. That PTX is kept for GPUs to come.
    set(CMAKE_CUDA_ARCHITECTURES 80)
    foreach(gpu 90 100 120)
        if(gpu IN_LIST known_to_nvcc)
            list(APPEND usual_code sm_${gpu})
            add_compile_options("$<$<COMPILE_LANGUAGE:CUDA>:--generate-code=arch=compute_80,code=sm_${gpu}>")
        endif()
    endforeach()
elseif(NOT CMAKE_CUDA_ARCHITECTURES)
    set(CMAKE_CUDA_ARCHITECTURES ${ISOHALO_GPUS})
endif()

foreach(gpu IN LISTS CMAKE_CUDA_ARCHITECTURES)
    if(gpu MATCHES "^(all|[1-7][0-9]($|-))")
        message(FATAL_ERROR "CMAKE_CUDA_ARCHITECTURES has ${gpu}, but isohalo needs 80 (the A100) or later")
    endif()
endforeach()
message(STATUS "Building for the CUDA architectures ${CMAKE_CUDA_ARCHITECTURES} ${usual_code}")
