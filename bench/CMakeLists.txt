add_executable(bench_neighbours neighbours.cpp)
isohalo_backend_sources(bench_neighbours search.cpp)
target_link_libraries(bench_neighbours PRIVATE isohalo fmt::fmt OpenMP::OpenMP_CXX)

# Only scripts/bench builds these.
add_executable(bench_reference EXCLUDE_FROM_ALL reference.cpp)
target_link_libraries(bench_reference PRIVATE isohalo isohalo_reference fmt::fmt)

add_executable(bench_nanoflann EXCLUDE_FROM_ALL nanoflann.cpp)
target_link_libraries(bench_nanoflann PRIVATE isohalo fmt::fmt)
# A peer gets all that this processor offers.
target_compile_options(bench_nanoflann PRIVATE -O3 -march=native -ffp-contract=fast)
