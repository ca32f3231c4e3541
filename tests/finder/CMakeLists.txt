# One program, of which each test runs a part.
add_executable(finder_tests cases.cpp checks.cpp finder_test.cpp shapes.cpp)
target_link_libraries(finder_tests PRIVATE isohalo isohalo_reference fmt::fmt hwy::hwy OpenMP::OpenMP_CXX GTest::gtest_main)
set_target_properties(finder_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
# Assertions are slow to optimise.
target_compile_options(finder_tests PRIVATE -O0)

set(left_out Cuda*:Mpi*)
if(ISOHALO_SANITIZE AND CMAKE_BUILD_TYPE STREQUAL Release)
    # Unoptimised, the walks are a hundred times slower, and these three repeat the other tests' runs many times over.
    string(APPEND left_out :Cpu.Threads*:Cpu.TheInstructionSet*:Cpu.TheOrder*)
endif()
add_test(NAME finder_tests COMMAND finder_tests --gtest_brief=1 --gtest_filter=-${left_out})
if(ISOHALO_HAS_CUDA)
    add_test(NAME gpu_finder_tests COMMAND finder_tests --gtest_filter=Cuda*)
endif()
if(TARGET MPI::MPI_CXX)
    set(mpirun ${MPIEXEC_EXECUTABLE} --allow-run-as-root --oversubscribe ${MPIEXEC_NUMPROC_FLAG})
    add_test(NAME finder_tests_mpi COMMAND ${mpirun} 5 $<TARGET_FILE:finder_tests> --gtest_brief=1 --gtest_filter=Mpi.*)
    if(ISOHALO_HAS_CUDA)
        add_test(NAME gpu_finder_tests_mpi
            COMMAND ${mpirun} 3 $<TARGET_FILE:finder_tests> --gtest_brief=1 --gtest_filter=MpiCuda.*)
        set_tests_properties(gpu_finder_tests_mpi PROPERTIES ENVIRONMENT ISOHALO_SEEDS=1)
    endif()
endif()
