# The name differs from that of the static library, so that -lisohalo still means the one for C++.
add_library(isohalo_c SHARED interface.cpp job.cpp)
# `cmake --install` works once the command is built.
add_dependencies(isohalo_command isohalo_c)
set_target_properties(isohalo_c PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_compile_definitions(isohalo_c PRIVATE ISOHALO_VERSION="${PROJECT_VERSION}")
target_link_libraries(isohalo_c PRIVATE isohalo fmt::fmt)
# A simulation may have its own CUB or fmt, so nothing but the C functions is seen.
target_link_options(isohalo_c PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
