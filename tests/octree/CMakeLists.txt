isohalo_test(octree_tests regions_test.cpp)
target_link_libraries(octree_tests PRIVATE OpenMP::OpenMP_CXX)
