isohalo_backend_sources(isohalo candidates.cpp group_trees.cpp subhalos.cpp tree_rules.cpp)
