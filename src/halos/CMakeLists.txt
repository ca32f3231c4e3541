isohalo_backend_sources(isohalo candidates.cpp subhalos.cpp)
