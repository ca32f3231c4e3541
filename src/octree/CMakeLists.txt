isohalo_backend_sources(isohalo hilbert.cpp regions.cpp)
isohalo_warp_sources(isohalo neighbours.cpp reach.cpp shell_search.cpp tree.cpp)
