isohalo_warp_sources(isohalo friends.cpp)
