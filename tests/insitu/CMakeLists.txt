# A simulation in C++, which test_dealt.py runs.
if(ISOHALO_BUILT_MPI)
    add_executable(simulation simulation.cpp)
    target_link_libraries(simulation PRIVATE isohalo MPI::MPI_CXX OpenMP::OpenMP_CXX isohalo::hdf5)
    set_target_properties(simulation PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
    target_compile_options(simulation PRIVATE -O0)
endif()
