target_sources(isohalo PRIVATE
    checkpoint.cpp descendants.cpp first_format.cpp frames.cpp outputs.cpp publish.cpp read_ahead.cpp resume.cpp rockstar.cpp
    draft.cpp next_frame.cpp resumption.cpp run_folder.cpp series.cpp track.cpp)
target_sources(isohalo PRIVATE core.cpp hosts.cpp on_host.cpp state_files.cpp track_tables.cpp)
isohalo_backend_sources(isohalo
    follow.cpp follow_batch.cpp join.cpp nesting.cpp next_sources.cpp seeding.cpp survivors.cpp)
