target_sources(isohalo PRIVATE halo_tree.cpp mergers.cpp peaks.cpp)
isohalo_backend_sources(isohalo chains.cpp climb.cpp group_peaks.cpp saddles.cpp)
isohalo_warp_sources(isohalo density.cpp slopes.cpp)
