target_sources(isohalo PRIVATE
    atomic_file.cpp atomic_hdf5_file.cpp catalogue.cpp csv.cpp member_order.cpp locate.cpp reader.cpp sorted_snapshot.cpp writer.cpp)
