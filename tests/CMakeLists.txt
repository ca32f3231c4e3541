find_package(GTest REQUIRED)

# A GoogleTest program in build/tests/, run by ctest as one test.
function(isohalo_test name)
    add_executable(${name} ${ARGN})
    target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
    target_link_libraries(${name} PRIVATE isohalo fmt::fmt GTest::gtest_main)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
    # Assertions are slow to optimise.
    target_compile_options(${name} PRIVATE -O0)
    add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endfunction()

add_subdirectory(backend)
add_subdirectory(binding)
add_subdirectory(catalogue)
add_subdirectory(finder)
add_subdirectory(io)
add_subdirectory(mock)
add_subdirectory(options)
add_subdirectory(properties)
add_subdirectory(ranks)
add_subdirectory(reference)
add_subdirectory(stream)
