find_package(HDF5 1.10 REQUIRED COMPONENTS C)
add_library(isohalo::hdf5 INTERFACE IMPORTED GLOBAL)
target_include_directories(isohalo::hdf5 INTERFACE ${HDF5_C_INCLUDE_DIRS})
target_link_libraries(isohalo::hdf5 INTERFACE ${HDF5_C_LIBRARIES})
target_link_libraries(isohalo PRIVATE isohalo::hdf5)

target_sources(isohalo PRIVATE hdf5.cpp)
