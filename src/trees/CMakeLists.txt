target_sources(isohalo PRIVATE
    branch_history.cpp consistent_trees.cpp export.cpp gadget4.cpp halo_columns.cpp halos.cpp links.cpp match.cpp
    output_folder.cpp series.cpp sublink.cpp tree_order.cpp tree_table.cpp)
