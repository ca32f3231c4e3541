target_sources(isohalo PRIVATE
    atomic_file.cpp catalogue.cpp csv.cpp file_set.cpp hdf5_output.cpp locate.cpp offsets_file.cpp
    piece_reader.cpp reader.cpp sorted_snapshot.cpp unit_words.cpp writer.cpp writer_thread.cpp)
