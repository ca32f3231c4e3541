target_sources(isohalo PRIVATE
    frame.cpp generated.cpp model.cpp profile.cpp ready_models.cpp snapshot_file.cpp tile.cpp truth.cpp)
