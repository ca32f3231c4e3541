target_sources(isohalo PRIVATE cores.cpp frames.cpp checkpoint.cpp publish.cpp rockstar.cpp roster.cpp state_files.cpp track.cpp)
isohalo_backend_sources(isohalo inheritance.cpp search.cpp surroundings.cpp)
