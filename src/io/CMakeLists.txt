include(${PROJECT_SOURCE_DIR}/cmake/Hdf5.cmake)
target_link_libraries(isohalo PRIVATE isohalo::hdf5)

find_path(FAST_FLOAT_INCLUDE_DIR fast_float/fast_float.h REQUIRED)
target_include_directories(isohalo SYSTEM PRIVATE ${FAST_FLOAT_INCLUDE_DIR})

# Without LZF or Blosc, a file behind its filter needs a plugin of HDF5. Without libdeflate, HDF5 unpacks gzip itself.
foreach(filter lzf blosc deflate)
    string(TOUPPER ${filter} name)
    option(ISOHALO_${name} "Unpack the chunks of HDF5 files with lib${filter}, where it is found" ON)
    find_path(${name}_INCLUDE_DIR NAMES ${filter}.h lib${filter}.h PATH_SUFFIXES lib${filter})
    find_library(${name}_LIBRARY ${filter})
    set(ISOHALO_BUILT_${name} OFF CACHE INTERNAL "Read by the Python tests")
    if(ISOHALO_${name} AND ${name}_INCLUDE_DIR AND ${name}_LIBRARY)
        set(ISOHALO_BUILT_${name} ON CACHE INTERNAL "Read by the Python tests")
        target_link_libraries(isohalo PRIVATE ${${name}_LIBRARY})
        list(APPEND filter_definitions ISOHALO_HAS_${name}=1)
        if(NOT ${name}_INCLUDE_DIR IN_LIST CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES)
            list(APPEND filter_folders ${${name}_INCLUDE_DIR})
        endif()
    endif()
endforeach()
set_source_files_properties(hdf5_chunks.cpp hdf5_filters.cpp TARGET_DIRECTORY isohalo PROPERTIES
    COMPILE_DEFINITIONS "${filter_definitions}" INCLUDE_DIRECTORIES "${filter_folders}" SKIP_UNITY_BUILD_INCLUSION ON)

target_sources(isohalo PRIVATE
    dataset_slot.cpp hdf5_chunks.cpp held_field.cpp holdings.cpp stored_memory.cpp
    boundaries.cpp hdf5_damage.cpp hdf5_filters.cpp hdf5_units.cpp marked_types.cpp ramses_reader.cpp settings_file.cpp
    arrays.cpp binary_field.cpp columns.cpp detect.cpp field.cpp file_window.cpp gadget_reader.cpp hdf5.cpp
    hdf5_field.cpp hdf5_header.cpp hdf5_reader.cpp input_file.cpp input_options.cpp interpret.cpp masses.cpp npy_reader.cpp
    open_snapshot.cpp parts.cpp shared_snapshot.cpp snapshot.cpp stored_snapshot.cpp table_reader.cpp text.cpp text_file.cpp text_rows.cpp
    gadget_blocks.cpp lookback.cpp quantities.cpp tipsy_arrays.cpp tipsy_parameters.cpp tipsy_reader.cpp units.cpp)
