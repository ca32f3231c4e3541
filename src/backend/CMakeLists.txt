target_sources(isohalo PRIVATE devices.cpp)
isohalo_backend_sources(isohalo key_index.cpp primitives.cpp segments.cpp)
