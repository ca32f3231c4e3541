isohalo_backend_sources(isohalo hilbert.cpp)
isohalo_warp_sources(isohalo neighbours.cpp reach.cpp tree.cpp)
