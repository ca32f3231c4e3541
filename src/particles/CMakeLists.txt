isohalo_backend_sources(isohalo ordering.cpp)
