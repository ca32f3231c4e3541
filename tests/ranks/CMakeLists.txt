isohalo_test(ranks_test ranks_test.cpp)

# The same tests on three ranks, where there is MPI.
if(TARGET MPI::MPI_CXX)
    add_test(NAME ranks_test_mpi COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3 $<TARGET_FILE:ranks_test>)
    set_tests_properties(ranks_test_mpi PROPERTIES TIMEOUT 120 ENVIRONMENT
        "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1")
endif()
