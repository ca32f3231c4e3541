isohalo_test(backend_tests plan_test.cpp primitives_test.cpp)
target_link_libraries(backend_tests PRIVATE OpenMP::OpenMP_CXX)
