# It sees none of the product's headers, so it can share none of its code.
add_library(isohalo_reference STATIC density.cpp groups.cpp growth.cpp isoden.cpp subhalos.cpp unbinding.cpp world.cpp)
target_include_directories(isohalo_reference PUBLIC ${PROJECT_SOURCE_DIR}/tests)

isohalo_test(reference_tests reference_test.cpp)
target_link_libraries(reference_tests PRIVATE isohalo_reference)
