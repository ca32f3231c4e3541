isohalo_backend_sources(isohalo hilbert.cpp)
isohalo_warp_sources(isohalo neighbours.cpp tree.cpp)
