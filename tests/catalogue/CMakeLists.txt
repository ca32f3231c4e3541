isohalo_test(catalogue_tests column_writer_test.cpp)
target_link_libraries(catalogue_tests PRIVATE OpenMP::OpenMP_CXX)
target_compile_options(catalogue_tests PRIVATE -O0)
