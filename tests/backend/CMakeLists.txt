isohalo_test(backend_tests math_test.cpp plan_test.cpp primitives_test.cpp)
target_link_libraries(backend_tests PRIVATE OpenMP::OpenMP_CXX)
# LLVM's OpenMP leaks when the threads grow in number, so it starts with the most which the tests ask for.
set_tests_properties(backend_tests PROPERTIES ENVIRONMENT OMP_NUM_THREADS=19)

if(ISOHALO_HAS_CUDA)
    isohalo_test(gpu_copies_test gpu_copies_test.cu)
endif()
