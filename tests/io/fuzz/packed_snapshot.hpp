// A sound HDF5 snapshot with four places for a fuzzer's bytes: the parts that isohalo parses, and not HDF5.
#pragma once

#include <fstream>
#include <sstream>

#include "io/hdf5.hpp"

namespace isohalo::test {

inline constexpr hsize_t kPackedRows = 32;

/// Its three datasets have one chunk each, not yet written. Its one text is in a global heap.
inline std::string emptyPackedSnapshot(const std::string& name) {
    {
        const hdf5::Handle file(H5Fcreate(name.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
        const hdf5::Handle text(H5Tcopy(H5T_C_S1));
        H5Tset_size(text, H5T_VARIABLE);
        const char* code = "GADGET";
        hdf5::writeAttribute(hdf5::createGroup(file, "Header"), "Code", text, &code, std::nullopt);
        const hdf5::Handle particles = hdf5::createGroup(file, "PartType1");
        const hsize_t shape[] = {kPackedRows, 3};
        for (const auto& [dataset, filter] : {std::pair{"Coordinates", 32000}, {"Velocities", 32001}}) {
            const hdf5::Handle creation(H5Pcreate(H5P_DATASET_CREATE));
            H5Pset_chunk(creation, 2, shape);
            H5Pset_filter(creation, filter, H5Z_FLAG_OPTIONAL, 0, nullptr);
            H5Dclose(H5Dcreate2(particles, dataset, H5T_NATIVE_FLOAT, hdf5::Handle(H5Screate_simple(2, shape, nullptr)),
                                H5P_DEFAULT, creation, H5P_DEFAULT));
        }
        const hdf5::Handle creation(H5Pcreate(H5P_DATASET_CREATE));
        H5Pset_chunk(creation, 1, shape);
        H5Pset_shuffle(creation);
        H5Pset_deflate(creation, 1);
        H5Pset_fletcher32(creation);
        H5Dclose(H5Dcreate2(particles, "ParticleIDs", H5T_NATIVE_UINT64,
                            hdf5::Handle(H5Screate_simple(1, shape, nullptr)), H5P_DEFAULT, creation, H5P_DEFAULT));
    }
    std::ostringstream bytes;
    bytes << std::ifstream(name, std::ios::binary).rdbuf();
    return bytes.str();
}

/// The first byte of `gzip` tells which of shuffle, gzip and checksum its chunk skips. `heap` replaces the start of the
/// heap.
inline void writePackedSnapshot(const std::string& name, std::string_view lzf, std::string_view blosc,
                                std::string_view gzip, std::string_view heap) {
    static const std::string kEmpty = emptyPackedSnapshot(name);
    constexpr std::size_t kHeapBytes = 4096;
    heap = heap.substr(0, kHeapBytes);
    std::ofstream(name, std::ios::binary) << std::string(kEmpty).replace(kEmpty.find("GCOL"), heap.size(), heap);
    const hdf5::Handle file(H5Fopen(name.c_str(), H5F_ACC_RDWR, H5P_DEFAULT));
    const hsize_t corner[] = {0, 0};
    for (const auto& [dataset, chunk] : {std::pair{"PartType1/Coordinates", lzf}, {"PartType1/Velocities", blosc}}) {
        if (!chunk.empty())
            H5Dwrite_chunk(hdf5::open(file, dataset), H5P_DEFAULT, 0, corner, chunk.size(), chunk.data());
    }
    if (gzip.size() < 2) return;
    H5Dwrite_chunk(hdf5::open(file, "PartType1/ParticleIDs"), H5P_DEFAULT, static_cast<unsigned char>(gzip[0]), corner,
                   gzip.size() - 1, &gzip[1]);
}

}  // namespace isohalo::test
