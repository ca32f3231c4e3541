isohalo_backend_sources(isohalo
    bodies.cpp evaporation.cpp gravity_tree.cpp large_sets.cpp small_sets.cpp)
