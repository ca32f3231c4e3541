target_sources(isohalo PRIVATE find.cpp own_snapshot.cpp share.cpp together.cpp tracker.cpp visit.cpp)
