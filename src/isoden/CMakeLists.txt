target_sources(isohalo PRIVATE halo_tree.cpp mergers.cpp peaks.cpp)
isohalo_backend_sources(isohalo climb.cpp saddles.cpp)
isohalo_warp_sources(isohalo density.cpp slopes.cpp)
