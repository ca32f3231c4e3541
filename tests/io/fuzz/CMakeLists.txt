# A project of its own, built by scripts/fuzz with clang: only the parsers carry libFuzzer's instrumentation.
cmake_minimum_required(VERSION 3.25)
project(isohalo_fuzz LANGUAGES C CXX)
find_package(fmt REQUIRED)
find_package(HDF5 REQUIRED COMPONENTS C)
find_path(LZF_INCLUDE_DIR lzf.h PATH_SUFFIXES liblzf REQUIRED)

cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../../..)
file(GLOB parsers CONFIGURE_DEPENDS ${root}/src/io/*.cpp ${root}/src/options/*.cpp)
list(FILTER parsers EXCLUDE REGEX "/(detect|open_snapshot|shared_snapshot|print_table)\\.cpp$")

add_executable(fuzz_readers fuzz_readers.cpp ${parsers})
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
set_target_properties(fuzz_readers PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_features(fuzz_readers PRIVATE cxx_std_20)
target_compile_definitions(fuzz_readers PRIVATE
    _GLIBCXX_ASSERTIONS ISOHALO_HAS_LZF=1 ISOHALO_HAS_BLOSC=1 ISOHALO_HAS_DEFLATE=1)
target_compile_options(fuzz_readers PRIVATE ${sanitizers} ${ISOHALO_FUZZ_OPTIMISATION} -gline-tables-only)
target_include_directories(fuzz_readers PRIVATE ${root}/include ${root}/src ${root}/tests ${LZF_INCLUDE_DIR})
target_link_options(fuzz_readers PRIVATE ${sanitizers})
target_link_libraries(fuzz_readers PRIVATE fmt::fmt HDF5::HDF5 lzf blosc deflate)
