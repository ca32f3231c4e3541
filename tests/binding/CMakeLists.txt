add_library(halo_stages STATIC)
isohalo_backend_sources(halo_stages stages.cpp)
target_include_directories(halo_stages PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(halo_stages PUBLIC isohalo OpenMP::OpenMP_CXX)

isohalo_test(binding_test hierarchy_test.cpp unbinding_test.cpp)
target_link_libraries(binding_test PRIVATE halo_stages isohalo_reference)

if(ISOHALO_HAS_CUDA)
    isohalo_test(gpu_binding_test gpu_test.cpp)
else()
    # Never built: it gives the linter this file's flags.
    add_library(gpu_binding_test OBJECT EXCLUDE_FROM_ALL gpu_test.cpp)
endif()
target_link_libraries(gpu_binding_test PRIVATE halo_stages)
