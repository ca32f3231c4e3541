target_sources(isohalo PRIVATE atomic_file.cpp atomic_hdf5_file.cpp catalogue.cpp reader.cpp writer.cpp)
