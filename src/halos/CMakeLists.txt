isohalo_backend_sources(isohalo anchors.cpp candidates.cpp group_trees.cpp growth.cpp satellites.cpp shells.cpp subhalos.cpp tree_rules.cpp)
