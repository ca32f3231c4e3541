target_sources(isohalo PRIVATE analytic.cpp)
isohalo_backend_sources(isohalo bulk.cpp profile.cpp subhalo.cpp)
