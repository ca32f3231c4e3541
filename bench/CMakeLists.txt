add_executable(bench_neighbours neighbours.cpp)
isohalo_backend_sources(bench_neighbours search.cpp)
target_link_libraries(bench_neighbours PRIVATE isohalo fmt::fmt OpenMP::OpenMP_CXX)
