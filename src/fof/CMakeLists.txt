target_sources(isohalo PRIVATE fragments.cpp)
isohalo_warp_sources(isohalo friends.cpp)
