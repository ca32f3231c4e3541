target_sources(isohalo PRIVATE finder.cpp header.cpp setup.cpp stages.cpp input_chunks.cpp survey.cpp)
isohalo_backend_sources(isohalo
    local_catalogue.cpp groups.cpp hierarchy.cpp job.cpp load.cpp members.cpp particle_table.cpp run_finder.cpp spheres.cpp peak_graph.cpp)
if(ISOHALO_HAS_CUDA)
    target_sources(isohalo PRIVATE device_snapshot.cu)
endif()
