target_sources(isohalo PRIVATE finder.cpp header.cpp options.cpp setup.cpp stages.cpp stretches.cpp survey.cpp)
isohalo_backend_sources(isohalo
    findings.cpp groups.cpp hierarchy.cpp job.cpp load.cpp members.cpp particle_table.cpp search.cpp spheres.cpp terrain.cpp)
if(ISOHALO_HAS_CUDA)
    target_sources(isohalo PRIVATE device_snapshot.cu)
endif()
