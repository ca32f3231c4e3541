target_sources(isohalo PRIVATE option.cpp settings.cpp spelling.cpp table.cpp)

# It does not link the library, so that the linters and the manual need no full build.
add_executable(isohalo_option_table option.cpp print_table.cpp table.cpp)
set_target_properties(isohalo_option_table PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(isohalo_option_table PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_compile_features(isohalo_option_table PRIVATE cxx_std_20)
target_compile_options(isohalo_option_table PRIVATE -O0)
target_link_libraries(isohalo_option_table PRIVATE fmt::fmt)
