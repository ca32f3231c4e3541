find_package(HDF5 1.10 REQUIRED COMPONENTS C)
add_library(isohalo::hdf5 INTERFACE IMPORTED GLOBAL)
target_include_directories(isohalo::hdf5 INTERFACE ${HDF5_C_INCLUDE_DIRS})
target_link_libraries(isohalo::hdf5 INTERFACE ${HDF5_C_LIBRARIES})
target_link_libraries(isohalo PRIVATE isohalo::hdf5)

find_path(FAST_FLOAT_INCLUDE_DIR fast_float/fast_float.h REQUIRED)
target_include_directories(isohalo SYSTEM PRIVATE ${FAST_FLOAT_INCLUDE_DIR})

target_sources(isohalo PRIVATE
    arrays.cpp binary_field.cpp columns.cpp detect.cpp field.cpp file_window.cpp gadget_reader.cpp hdf5.cpp
    hdf5_field.cpp hdf5_header.cpp hdf5_reader.cpp input_file.cpp input_options.cpp interpret.cpp masses.cpp npy_reader.cpp
    open_snapshot.cpp parts.cpp shared_snapshot.cpp snapshot.cpp stored_snapshot.cpp table_reader.cpp text.cpp text_file.cpp text_rows.cpp
    tipsy_parameters.cpp tipsy_reader.cpp units.cpp)
