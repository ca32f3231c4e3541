# `cmake --install` gives the command, the libraries, their headers, and the files for find_package and pkg-config.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

if(ISOHALO_HAS_CUDA)
    # Named, so that a project without the CUDA language links it too.
    target_link_libraries(isohalo PRIVATE CUDA::cudart)
endif()
set_target_properties(isohalo_command PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/isohalo)
install(TARGETS isohalo_command)
install(TARGETS isohalo EXPORT isohalo)
install(DIRECTORY include/isohalo DESTINATION include)
install(FILES LICENSE TYPE DOC)
install(EXPORT isohalo NAMESPACE isohalo:: FILE isohalo-targets.cmake DESTINATION ${package_folder})

get_target_property(ISOHALO_HDF5_LIBRARIES isohalo::hdf5 INTERFACE_LINK_LIBRARIES)
configure_package_config_file(cmake/isohalo-config.cmake.in package/isohalo-config.cmake
    INSTALL_DESTINATION ${package_folder})
# A program written against one version builds with every later one.
write_basic_package_version_file(package/isohalo-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/ DESTINATION ${package_folder})

if(ISOHALO_C)
    set_target_properties(isohalo_c PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    install(TARGETS isohalo_c)
    # The paths of isohalo.pc are relative to that file, so an installed copy may be moved.
    file(RELATIVE_PATH ISOHALO_PC_TO_PREFIX ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
    configure_file(cmake/isohalo.pc.in isohalo.pc @ONLY)
    install(FILES ${PROJECT_BINARY_DIR}/isohalo.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()
