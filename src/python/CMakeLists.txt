find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
    OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(isohalo_python NB_SUPPRESS_WARNINGS arrays.cpp calls.cpp in_situ.cpp module.cpp)
target_compile_options(nanobind-static PRIVATE -w)  # its own sources are not written for our warnings
target_link_libraries(isohalo_python PRIVATE isohalo fmt::fmt)
target_compile_definitions(isohalo_python PRIVATE ISOHALO_VERSION="${PROJECT_VERSION}")

# build/python holds the whole package, for use without installing.
set(package ${PROJECT_BINARY_DIR}/python/isohalo)
set_target_properties(isohalo_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB modules RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/isohalo CONFIGURE_DEPENDS isohalo/*.py isohalo/*.pyi)
foreach(module IN LISTS modules ITEMS plot py.typed)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/isohalo/${module} ${package}/${module} SYMBOLIC)
endforeach()

# The keywords' types follow from the table of options.
set(generator ${PROJECT_SOURCE_DIR}/cmake/keywords.py)
add_custom_command(OUTPUT ${package}/_keywords.py DEPENDS isohalo_option_table ${generator} VERBATIM
    COMMAND ${Python_EXECUTABLE} ${generator} $<TARGET_FILE:isohalo_option_table> ${package}/_keywords.py)
add_custom_target(isohalo_keywords DEPENDS ${package}/_keywords.py)
add_dependencies(isohalo_python isohalo_keywords)

if(SKBUILD)
    # pip's own wheel must find this machine's HDF5 and CUDA runtime wherever they are, and so must auditwheel.
    set_target_properties(isohalo_python isohalo_command PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    install(TARGETS isohalo_python LIBRARY DESTINATION isohalo)
    install(FILES ${package}/_keywords.py DESTINATION isohalo)
    install(TARGETS isohalo_command RUNTIME DESTINATION isohalo/bin)
    install(PROGRAMS launcher.py DESTINATION ${SKBUILD_SCRIPTS_DIR} RENAME isohalo)
endif()
