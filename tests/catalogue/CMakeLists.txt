isohalo_test(catalogue_tests column_writer_test.cpp large_rows_test.cpp)
target_link_libraries(catalogue_tests PRIVATE isohalo::hdf5 OpenMP::OpenMP_CXX)

if(TARGET MPI::MPI_CXX)
    add_test(NAME catalogue_tests_mpi WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
        COMMAND ${MPIEXEC_EXECUTABLE} --allow-run-as-root --oversubscribe ${MPIEXEC_NUMPROC_FLAG} 3
            $<TARGET_FILE:catalogue_tests> --gtest_brief=1)
endif()
