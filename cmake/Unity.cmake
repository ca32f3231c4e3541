# With CMAKE_UNITY_BUILD, each folder of the library is one translation unit. Headers are most of a file's cost, so
# this builds several times faster from cold. File-local names must therefore be unique within a folder.
get_target_property(sources isohalo SOURCES)
list(FILTER sources INCLUDE REGEX "\\.cpp$")
foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
endforeach()
set_target_properties(isohalo PROPERTIES UNITY_BUILD_MODE GROUP)
