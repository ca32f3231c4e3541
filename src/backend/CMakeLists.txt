target_sources(isohalo PRIVATE devices.cpp)
isohalo_backend_sources(isohalo primitives.cpp)
