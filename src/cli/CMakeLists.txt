find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)

add_executable(isohalo_command
    catalogue_job.cpp
    command_line.cpp
    config_file.cpp
    dry_run.cpp
    export_command.cpp
    find_command.cpp
    info_command.cpp
    invocation.cpp
    main.cpp
    match_command.cpp
    mock_command.cpp
    outputs.cpp
    plot_command.cpp
    report.cpp
    selftest_command.cpp
    selftest_compare.cpp
    selftest_machine.cpp
    selftest_trials.cpp
    session.cpp
    stream_command.cpp
    track_command.cpp
)
set_target_properties(isohalo_command PROPERTIES OUTPUT_NAME isohalo RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_definitions(isohalo_command PRIVATE ISOHALO_VERSION="${PROJECT_VERSION}")
# Nothing here is hot, and the parsers' templates are slow to optimise.
target_compile_options(isohalo_command PRIVATE -O0)
# The linker keeps the first copy of each inline function that it meets, so the library's optimised ones come first.
target_link_options(isohalo_command PRIVATE
    "LINKER:--whole-archive,$<TARGET_FILE:isohalo>,--no-whole-archive")
target_link_libraries(isohalo_command PRIVATE
    isohalo isohalo::hdf5 OpenMP::OpenMP_CXX fmt::fmt CLI11::CLI11 nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
