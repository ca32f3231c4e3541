#include <algorithm>
#include <limits>

#include "catalogue/hdf5_output.hpp"
#include "io/hdf5_header.hpp"
#include "mock/generated.hpp"

namespace isohalo::mock {
namespace {

constexpr std::uint64_t kChunk = 1 << 16;

void writeHeader(hid_t root, const SnapshotInfo& info) {
    const hdf5::Handle header = hdf5::createGroup(root, "Header");
    const std::vector counts(info.counts.begin(), info.counts.begin() + info.typeCount);
    hdf5::writeAttribute(header, "NumPart_ThisFile", counts);
    hdf5::writeAttribute(header, "NumPart_Total", counts);
    hdf5::writeAttribute(header, "MassTable",
                         std::vector(info.typeMass.begin(), info.typeMass.begin() + info.typeCount));
    hdf5::writeAttribute(header, "NumFilesPerSnapshot", std::int32_t{1});
    io::writeBoxSize(header, info);
    hdf5::writeAttribute(header, "Time", info.time);
    hdf5::writeAttribute(header, "Redshift", 1 / info.cosmology.scaleFactor - 1);
    hdf5::writeAttribute(hdf5::createGroup(root, "Config"), "PERIODIC", "");
}

void writeParameters(hid_t root, const SnapshotInfo& info) {
    const hdf5::Handle parameters = hdf5::createGroup(root, "Parameters");
    const auto write = [&](const char* name, auto value) { hdf5::writeAttribute(parameters, name, value); };
    write("ComovingIntegrationOn", std::int32_t{info.cosmology.comoving ? 1 : 0});
    write("Omega0", info.cosmology.omegaMatter);
    write("OmegaLambda", info.cosmology.omegaLambda);
    // GADGET-4's way to say that units carry no h is h = 1, with the whole of H0 in Hubble.
    write("HubbleParam", info.units.perH ? info.cosmology.hubbleParam : 1.0);
    io::writeBackground(parameters, info);
    write("Hubble", info.units.hubbleConstant);
    write("GravityConstantInternal", info.units.gravity);
    write("SofteningClassOfPartType1", std::int32_t{0});
    write("SofteningComovingClass0", info.softening);
    if (info.units.lengthInCm == 0) return;
    write("UnitLength_in_cm", info.units.lengthInCm);
    write("UnitMass_in_g", info.units.massInG);
    write("UnitVelocity_in_cm_per_s", info.units.velocityInCmPerS);
}

/// One dataset of a particle type and the buffer for a chunk of it. One that is not wanted has neither.
template <class T>
struct Field {
    Field(hid_t group, const char* name, hid_t stored, std::uint64_t rows, std::size_t width, bool wanted = true)
        : dataset(wanted ? hdf5::createDataset(group, name, stored, rows, width) : hdf5::Handle()),
          values(wanted ? width * kChunk : 0) {}

    void write(std::uint64_t first, std::uint64_t rows) const {
        if (dataset.valid()) hdf5::writeRows(dataset, first, rows, hdf5::nativeType<T>(), values.data());
    }
    void close() {
        if (dataset.valid()) dataset.close();
    }

    hdf5::Handle dataset;
    std::vector<T> values;
};

// Positions are doubles: in single precision a copy far from the origin would not be exact.
void writeType(hid_t root, Snapshot& snapshot, int type) {
    const SnapshotInfo& info = snapshot.info();
    const std::uint64_t count = info.counts[type];
    const bool hasLongIds = info.particleCount() > std::numeric_limits<std::uint32_t>::max();
    const hdf5::Handle group = hdf5::createGroup(root, "PartType" + std::to_string(type));
    Field<double> positions(group, "Coordinates", H5T_NATIVE_DOUBLE, count, 3);
    Field<float> velocities(group, "Velocities", H5T_NATIVE_FLOAT, count, 3, info.hasVelocities);
    Field<std::uint64_t> ids(group, "ParticleIDs", hasLongIds ? H5T_NATIVE_UINT64 : H5T_NATIVE_UINT32, count, 1);
    Field<double> masses(group, "Masses", H5T_NATIVE_DOUBLE, count, 1, info.typeMass[type] == 0);
    const double storedToPeculiar = std::sqrt(info.cosmology.scaleFactor);
    for (std::uint64_t first = 0; first < count; first += kChunk) {
        const std::uint64_t rows = std::min(kChunk, count - first);
        snapshot.read(type, first, rows, {positions.values, velocities.values, ids.values, masses.values});
        for (float& v : velocities.values) v = static_cast<float>(v / storedToPeculiar);
        positions.write(first, rows);
        velocities.write(first, rows);
        ids.write(first, rows);
        masses.write(first, rows);
    }
    positions.close();
    velocities.close();
    ids.close();
    masses.close();
}

void writeTruth(hid_t root, const Catalogue& truth) {
    if (truth.columns().empty()) return;
    hdf5::createGroup(root, "Truth");
    for (const auto& entry : truth.columns()) {
        const Column& column = entry.second;
        std::visit(
            [&]<class T>(const std::vector<T>& values) {
                const hid_t type = hdf5::nativeType<T>();
                hdf5::Handle dataset = hdf5::createDataset(root, column.name, type, column.rows(), column.width);
                hdf5::writeRows(dataset, 0, column.rows(), type, values.data());
                hdf5::writeAttribute(dataset, "unit", column.unit);
                hdf5::writeAttribute(dataset, "description", column.description);
                dataset.close();
            },
            column.values);
    }
}

}  // namespace

void Generated::save(const std::filesystem::path& path, bool overwrite) {
    Hdf5Output file({path}, overwrite);
    file.write(0, [this](hid_t root) {
        writeHeader(root, info_);
        writeParameters(root, info_);
        writeTruth(root, truth_);
        for (int type = 0; type < kMaxTypes; ++type) {
            if (info_.counts[type] > 0) writeType(root, *this, type);
        }
    });
    file.commit();
}

}  // namespace isohalo::mock
