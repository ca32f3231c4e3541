target_sources(isohalo PRIVATE finder.cpp header.cpp host_groups.cpp input_chunks.cpp setup.cpp survey.cpp tables.cpp)
target_sources(isohalo PRIVATE chunk_reading.cpp cpu_reader.cpp group_order.cpp local_catalogue.cpp memory.cpp sorted_copy.cpp)
isohalo_backend_sources(isohalo
    batch.cpp groups.cpp hierarchy.cpp job.cpp labelling.cpp
    load.cpp members.cpp own_labels.cpp particle_columns.cpp peak_graph.cpp peak_types.cpp
    pointers.cpp radii.cpp run_finder.cpp shell_queries.cpp sphere_contents.cpp spheres.cpp supply.cpp)
target_sources(isohalo PRIVATE device_arrays.cpp spacing.cpp warnings.cpp)
if(ISOHALO_HAS_CUDA)
    target_sources(isohalo PRIVATE convert_rows.cu device_snapshot.cu gpu_reader.cu)
endif()
