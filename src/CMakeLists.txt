add_subdirectory(backend)
add_subdirectory(catalogue)
add_subdirectory(cli)
add_subdirectory(io)
add_subdirectory(mock)
add_subdirectory(ranks)
add_subdirectory(stream)

target_sources(isohalo PRIVATE pipeline/options.cpp)
