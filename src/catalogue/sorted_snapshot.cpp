#include "catalogue/sorted_snapshot.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstring>

#include "io/hdf5_header.hpp"
#include "isohalo/error.hpp"

namespace isohalo {
namespace {

using TypeOrders = std::array<RowOrder, kMaxTypes>;

std::string particleGroupName(int type) { return fmt::format("PartType{}", type); }

/// Fills `dataset` with the rows of `values`, which are of `type`, in that order.
void writeInOrder(hid_t dataset, hid_t type, std::span<const std::byte> values, const RowOrder& order) {
    constexpr std::size_t kRowsAtOnce = 1 << 16;
    const std::size_t rowBytes = values.size() / order.size();
    std::vector<std::byte> block(std::min(kRowsAtOnce, order.size()) * rowBytes);
    for (std::size_t first = 0; first < order.size(); first += kRowsAtOnce) {
        const std::size_t rows = std::min(kRowsAtOnce, order.size() - first);
        for (std::size_t row = 0; row < rows; ++row) {
            std::memcpy(&block[row * rowBytes], &values[order[first + row] * rowBytes], rowBytes);
        }
        hdf5::writeRows(dataset, first, rows, type, block.data());
    }
}

void writeParticleCounts(const SnapshotInfo& info, hid_t header) {
    const std::vector counts(info.counts.begin(), info.counts.begin() + info.typeCount);
    hdf5::writeAttribute(header, "NumPart_ThisFile", counts);
    hdf5::writeAttribute(header, "NumPart_Total", counts);
    if (H5Aexists(header, "NumPart_Total_HighWord") > 0) {
        hdf5::writeAttribute(header, "NumPart_Total_HighWord", std::vector<std::uint32_t>(counts.size()));
    }
    hdf5::writeAttribute(header, "MassTable",
                         std::vector(info.typeMass.begin(), info.typeMass.begin() + info.typeCount));
    hdf5::writeAttribute(header, "NumFilesPerSnapshot", 1);
}

bool holdsNumbers(hid_t type) { return H5Tget_class(type) == H5T_INTEGER || H5Tget_class(type) == H5T_FLOAT; }

void copyAttributes(hid_t from, hid_t to) {
    for (const std::string& name : hdf5::attributeNames(from)) {
        const std::vector<double> numbers = hdf5::readNumbers(from, name);
        if (const auto text = hdf5::readText(from, name)) hdf5::writeAttribute(to, name, *text);
        if (numbers.size() == 1) hdf5::writeAttribute(to, name, numbers.front());
        if (numbers.size() > 1) hdf5::writeAttribute(to, name, numbers);
    }
}

/// Copies what the files of an HDF5 snapshot hold for one type.
class TypeCopier {
public:
    TypeCopier(const std::vector<io::PartHeader>& parts, int type, const RowOrder& order, hid_t root)
        : type_(type), order_(order), root_(root) {
        for (const io::PartHeader& part : parts) {
            if (part.counts[type] > 0) parts_.push_back(part);
        }
        first_ = hdf5::openFile(parts_.front().path);
    }

    /// `name` is a group or a dataset. One that is not a row of numbers for each particle is left out.
    void copy(const std::string& name) const {
        const hdf5::Handle original = hdf5::open(first_, name);
        if (H5Iget_type(original) == H5I_GROUP) {
            copyAttributes(original, hdf5::createGroup(root_, name));
            for (const std::string& member : hdf5::memberNames(original)) copy(name + "/" + member);
        } else if (H5Iget_type(original) == H5I_DATASET) {
            copyDataset(name, original);
        }
    }

private:
    void copyDataset(const std::string& name, hid_t original) const {
        const hdf5::Handle type(H5Tcopy(original));
        const std::vector<std::uint64_t> shape = hdf5::shape(original);
        if (!holdsNumbers(type) || shape.empty() || shape.size() > 2 || shape[0] != parts_.front().counts[type_])
            return;
        const std::uint64_t width = shape.size() == 2 ? shape[1] : 1;
        if (width == 0) return;
        const std::size_t rowBytes = width * H5Tget_size(type);
        std::vector<std::byte> values(order_.size() * rowBytes);
        std::uint64_t first = 0;
        for (const io::PartHeader& part : parts_) {
            const hdf5::Handle file = hdf5::openFile(part.path);
            const hdf5::Handle piece = hdf5::open(file, name);
            std::vector<std::uint64_t> expected = shape;
            expected[0] = part.counts[type_];
            if (hdf5::shape(piece) != expected) throw InputError(hdf5::describe(piece) + " has the wrong shape");
            hdf5::readRows(piece, 0, expected[0], type, &values[first * rowBytes]);
            first += expected[0];
        }
        hdf5::Handle dataset = hdf5::createDataset(root_, name, type, order_.size(), width);
        copyAttributes(original, dataset);
        writeInOrder(dataset, type, values, order_);
        dataset.close();
    }

    int type_;
    const RowOrder& order_;
    hid_t root_;
    std::vector<io::PartHeader> parts_;
    hdf5::Handle first_;
};

void copyGadgetSnapshot(const SnapshotInfo& info, const TypeOrders& orders, hid_t root) {
    const hdf5::Handle file = hdf5::openFile(info.path);
    for (const char* name : {"Header", "Parameters", "Config", "Units", "RuntimePars", "Constants"}) {
        if (hdf5::exists(file, name) && H5Ocopy(file, name, root, name, H5P_DEFAULT, H5P_DEFAULT) < 0) {
            throw Error(fmt::format("cannot copy /{} ({})", name, hdf5::lastError()));
        }
    }
    writeParticleCounts(info, hdf5::open(root, "Header"));
    std::vector<io::PartHeader> parts;
    io::readAllParts(io::readPartHeader(file), [&](const std::filesystem::path& path) {
        return parts.emplace_back(io::readPartHeader(hdf5::openFile(path)));
    });
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] > 0) TypeCopier(parts, type, orders[type], root).copy(particleGroupName(type));
    }
}

/// Codes look for these in /Header or in /Parameters, so both get them.
void describeRun(const SnapshotInfo& info, hid_t group) {
    const Cosmology& cosmology = info.cosmology;
    const auto write = [&](const char* name, auto value) { hdf5::writeAttribute(group, name, value); };
    write("BoxSize", info.boxSize);
    write("PeriodicBoundariesOn", info.boxSize > 0 ? 1 : 0);
    write("ComovingIntegrationOn", cosmology.comoving ? 1 : 0);
    write("GravityConstantInternal", info.units.gravity);
    if (info.softening > 0) write("SofteningHalo", info.softening);
    if (cosmology.comoving) {
        write("Omega0", cosmology.omegaMatter);
        write("OmegaLambda", cosmology.omegaLambda);
        write("HubbleParam", cosmology.hubbleParam > 0 ? cosmology.hubbleParam : 1);
        write("Hubble", info.units.hubbleConstant);
    }
    if (info.units.lengthInCm == 0) return;
    // This layout's cosmological units are per h, and 1 Mpc is h Mpc/h.
    const double h = cosmology.comoving && !info.units.perH && cosmology.hubbleParam > 0 ? cosmology.hubbleParam : 1;
    write("UnitLength_in_cm", info.units.lengthInCm * h);
    write("UnitMass_in_g", info.units.massInG * h);
    write("UnitVelocity_in_cm_per_s", info.units.velocityInCmPerS);
}

template <class T>
std::vector<T> readQuantity(Snapshot& snapshot, int type, std::span<T> ParticleChunk::*quantity, std::size_t width) {
    const std::uint64_t count = snapshot.info().counts[type];
    std::vector<T> values(count * width);
    ParticleChunk chunk;
    chunk.*quantity = values;
    snapshot.read(type, 0, count, chunk);
    return values;
}

void convertType(Snapshot& snapshot, int type, const RowOrder& order, hid_t root) {
    const SnapshotInfo& info = snapshot.info();
    const hdf5::Handle group = hdf5::createGroup(root, particleGroupName(type));
    const auto write = [&]<class T>(const char* name, const std::vector<T>& values) {
        const hid_t stored = hdf5::nativeType<T>();
        hdf5::Handle dataset = hdf5::createDataset(group, name, stored, order.size(), values.size() / order.size());
        writeInOrder(dataset, stored, std::as_bytes(std::span(values)), order);
        dataset.close();
    };
    write("Coordinates", readQuantity(snapshot, type, &ParticleChunk::positions, 3));
    write("ParticleIDs", readQuantity(snapshot, type, &ParticleChunk::ids, 1));
    if (info.typeMass[type] == 0) write("Masses", readQuantity(snapshot, type, &ParticleChunk::masses, 1));
    if (!info.hasVelocities) return;
    std::vector<float> velocities = readQuantity(snapshot, type, &ParticleChunk::velocities, 3);
    const double peculiarOverStored = std::sqrt(info.cosmology.scaleFactor);
    for (float& velocity : velocities) velocity = static_cast<float>(velocity / peculiarOverStored);
    write("Velocities", velocities);
}

void convertSnapshot(Snapshot& snapshot, const TypeOrders& orders, hid_t root) {
    const SnapshotInfo& info = snapshot.info();
    const hdf5::Handle header = hdf5::createGroup(root, "Header");
    writeParticleCounts(info, header);
    hdf5::writeAttribute(header, "Time", info.time);
    hdf5::writeAttribute(header, "Redshift", 1 / info.cosmology.scaleFactor - 1);
    describeRun(info, header);
    describeRun(info, hdf5::createGroup(root, "Parameters"));
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info.counts[type] > 0) convertType(snapshot, type, orders[type], root);
    }
}

}  // namespace

void writeSortedSnapshot(Snapshot& snapshot, const Catalogue& catalogue, hid_t root) {
    const SnapshotInfo& info = snapshot.info();
    const TypeOrders orders = memberOrder(catalogue, info);
    const bool isGadgetLayout = info.format.ends_with("HDF5") && !info.format.starts_with("SWIFT");
    if (isGadgetLayout && hdf5::exists(hdf5::openFile(info.path), "Header")) {
        copyGadgetSnapshot(info, orders, root);
    } else {
        convertSnapshot(snapshot, orders, root);
    }
}

void writeOffsets(const SnapshotInfo& info, const Catalogue& catalogue, hid_t root) {
    const auto write = [](hid_t group, const std::string& name, const std::vector<std::int64_t>& values, int width) {
        const std::uint64_t rows = values.size() / width;
        hdf5::Handle dataset = hdf5::createDataset(group, name, H5T_NATIVE_INT64, rows, width);
        hdf5::writeRows(dataset, 0, rows, H5T_NATIVE_INT64, values.data());
        dataset.close();
    };
    // The catalogue and the copy are one file each, so every file starts at row 0.
    const hdf5::Handle files = hdf5::createGroup(root, "FileOffsets");
    write(files, "SnapByType", std::vector<std::int64_t>(info.typeCount), info.typeCount);
    for (const std::string table : {"Group", "Subhalo"}) {
        write(files, table, {0}, 1);
        const std::string offsets = fmt::format("{0}/{0}OffsetType", table);
        if (!catalogue.has(offsets)) continue;
        write(hdf5::createGroup(root, table), "SnapByType", catalogue.values<std::int64_t>(offsets), info.typeCount);
    }
}

}  // namespace isohalo
