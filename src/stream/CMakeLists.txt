target_sources(isohalo PRIVATE plan.cpp results.cpp sample.cpp stream.cpp tasks.cpp top_groups.cpp two_peaks.cpp)
isohalo_backend_sources(isohalo
    cells.cpp count_sketch.cpp double_halos.cpp exact_counts.cpp fragments.cpp groups.cpp job.cpp key_set.cpp keys.cpp largest_need.cpp
    measure.cpp passes.cpp pick_drop.cpp region.cpp)
