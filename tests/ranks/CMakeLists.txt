isohalo_test(ranks_test ranks_test.cpp transport_test.cpp)
target_link_libraries(ranks_test PRIVATE OpenMP::OpenMP_CXX)

# The same tests on three ranks, where there is MPI. Between GPUs, the tests of `stream` exercise the transport.
if(TARGET MPI::MPI_CXX)
    add_test(NAME ranks_test_mpi COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3 $<TARGET_FILE:ranks_test>)
    set_tests_properties(ranks_test_mpi PROPERTIES TIMEOUT 120 ENVIRONMENT
        "ISOHALO_RANKS=3;OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1")
endif()
