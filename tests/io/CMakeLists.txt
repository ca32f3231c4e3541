add_executable(dump_snapshot dump_snapshot.cpp)
target_include_directories(dump_snapshot PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(dump_snapshot PRIVATE isohalo)
set_target_properties(dump_snapshot PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

# Never built here, since scripts/fuzz has a project of its own. It gives clang-tidy the file's flags.
add_library(fuzz_target OBJECT EXCLUDE_FROM_ALL fuzz/fuzz_readers.cpp)
target_include_directories(fuzz_target PRIVATE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(fuzz_target PRIVATE isohalo isohalo::hdf5 fmt::fmt)
