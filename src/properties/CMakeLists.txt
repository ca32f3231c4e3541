target_sources(isohalo PRIVATE analytic.cpp)
isohalo_backend_sources(isohalo bulk.cpp halos.cpp profile.cpp subhalo.cpp)
