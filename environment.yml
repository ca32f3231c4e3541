# All that the build needs, for a machine without root. MPI and CUDA are left to the cluster's own modules.
#
#   conda env create -f environment.yml && conda activate isohalo && scripts/build
name: isohalo
channels:
  - conda-forge
  - nodefaults
dependencies:
  # The one GCC with C++20 that every CUDA 12 and 13 accepts. The specs make it look for libraries in the environment.
  - gxx=12
  - conda-gcc-specs
  - cmake>=3.25
  - ninja
  # A parallel HDF5 would bring an MPI of its own.
  - hdf5=2.*=nompi*
  - blosc=1
  - cli11=2
  - fast_float=8
  - fmt=12
  - libdeflate=1
  - libhwy=1.4
  - liblzf=3
  - nlohmann_json=3
  - tomlplusplus=3
