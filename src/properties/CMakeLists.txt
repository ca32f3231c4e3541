target_sources(isohalo PRIVATE analytic.cpp sphere_search.cpp)
isohalo_backend_sources(isohalo bulk.cpp halos.cpp profile.cpp subhalo.cpp)
