target_sources(isohalo PRIVATE fragments.cpp host_rows.cpp placement.cpp footprint.cpp plan.cpp row_layout.cpp scratch_file.cpp)
isohalo_backend_sources(isohalo decompose.cpp ghosts.cpp exchange.cpp rows.cpp store.cpp stored_particles.cpp)
