add_executable(dump_snapshot dump_snapshot.cpp)
target_include_directories(dump_snapshot PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(dump_snapshot PRIVATE isohalo)
set_target_properties(dump_snapshot PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
