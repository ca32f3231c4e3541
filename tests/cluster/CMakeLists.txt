# Libraries that the tests preload, in build/tests/. They stand in for what only a cluster has.
function(isohalo_stand_in name source)
    add_library(${name} MODULE ${source})
    set_source_files_properties(${source} PROPERTIES LANGUAGE CXX)
    set_target_properties(${name} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests
        CXX_VISIBILITY_PRESET default UNITY_BUILD OFF)
    target_compile_features(${name} PRIVATE cxx_std_20)
    target_compile_options(${name} PRIVATE -O0)
    target_link_libraries(${name} PRIVATE ${CMAKE_DL_LIBS})
endfunction()

isohalo_stand_in(host_stand_in host_stand_in.cpp)
if(ISOHALO_HAS_CUDA)
    isohalo_stand_in(cuda_stand_in cuda_stand_in.cu)
    target_include_directories(cuda_stand_in SYSTEM PRIVATE ${CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES})
endif()
