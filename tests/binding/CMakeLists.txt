add_library(halo_stages STATIC)
isohalo_backend_sources(halo_stages stages.cpp)
target_include_directories(halo_stages PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(halo_stages PUBLIC isohalo OpenMP::OpenMP_CXX)
