target_sources(isohalo PRIVATE placement.cpp plan.cpp scratch_file.cpp)
isohalo_backend_sources(isohalo cloud.cpp decompose.cpp ghosts.cpp exchange.cpp rows.cpp store.cpp)
