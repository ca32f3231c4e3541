target_sources(isohalo PRIVATE records.cpp)
isohalo_backend_sources(isohalo candidates.cpp subhalos.cpp)
