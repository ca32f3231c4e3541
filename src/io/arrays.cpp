#include "isohalo/arrays.hpp"

#include "io/contents.hpp"
#include "io/failure.hpp"
#include "io/stored_arrays.hpp"

namespace isohalo {
namespace {

constexpr const char* kName = "arrays";

class ArrayField : public io::Field {
public:
    ArrayField(const ArrayView& view, const char* name, int width, io::FetchRows fetch)
        : view_(view), name_(name), width_(width), fetch_(std::move(fetch)) {}

    io::StoredRows fetch(std::uint64_t first, std::size_t count) override {
        ArrayView rows = view_;
        rows.data = static_cast<const std::byte*>(view_.data) + static_cast<std::ptrdiff_t>(first) * view_.rowStride;
        return {fetch_ ? fetch_(rows, count, width_) : rows};
    }
    [[nodiscard]] std::string place(std::uint64_t row) const override { return fmt::format("{}[{}]", name_, row); }
    [[nodiscard]] bool allowsParallelReads() const override { return !fetch_; }

private:
    ArrayView view_;
    const char* name_;
    int width_;
    io::FetchRows fetch_;
};

std::vector<io::Source> sourcesOf(const ParticleArrays& arrays, std::uint64_t firstId, const io::FetchRows& fetch) {
    if (arrays.count > 0 && arrays.positions.data == nullptr) io::reject(kName, "there are no positions");
    if (arrays.bands < 1) io::reject(kName, "the luminosity has {} bands", arrays.bands);
    const auto field = [&](const ArrayView& view, const char* name, int width = 1) {
        return view.data != nullptr ? std::make_unique<ArrayField>(view, name, width, fetch) : nullptr;
    };
    std::vector<io::Source> sources(1);
    io::Source& source = sources.front();
    source.name = kName;
    source.rows = arrays.count;
    source.firstId = firstId;
    source.positions = field(arrays.positions, "positions", 3);
    source.velocities = field(arrays.velocities, "velocities", 3);
    source.ids = field(arrays.ids, "ids");
    source.masses = field(arrays.masses, "masses");
    source.types = field(arrays.types, "types");
    source.openDataset = [arrays, fetch](const std::string& name) -> io::Dataset {
        for (int index = 0; index < kQuantityCount; ++index) {
            const auto quantity = static_cast<Quantity>(index);
            const ArrayView& view = arrays.quantities.at(index);
            if (view.data == nullptr || name != Snapshot::plainNameOf(quantity)) continue;
            const int width = quantity == Quantity::luminosity ? arrays.bands : 1;
            return {std::make_unique<ArrayField>(view, io::keywordOf(quantity), width, fetch), {width}};
        }
        return {};
    };
    return sources;
}

}  // namespace

io::StoredSnapshot io::storeArrays(const ParticleArrays& arrays, std::uint64_t firstId, const FetchRows& fetch) {
    return {kName, sourcesOf(arrays, firstId, fetch)};
}

void io::describeArrays(StoredSnapshot& snapshot, const InputOptions& options, std::optional<double> time,
                        const std::optional<TypeMasses>& masses) {
    validate(options);
    Stated stated;
    stated.format = kName;
    stated.time = time;
    interpret(snapshot, stated, options, masses);
}

void io::describeArraysAs(StoredSnapshot& snapshot, SnapshotInfo description) {
    const SnapshotInfo& found = snapshot.info();
    if (description.path.empty()) description.path = kName;
    if (description.format.empty()) description.format = kName;
    description.hasWind = false;
    description.counts = found.counts;
    description.hasVelocities = found.hasVelocities;
    for (int type = 0; type < kMaxTypes; ++type) {
        double& mass = description.typeMass[type];
        mass = found.counts[type] == 0 || snapshot.sourceOf(type).masses ? 0 : mass > 0 ? mass : 1;
        if (found.counts[type] > 0 && type >= description.typeCount) description.typeCount = type + 1;
    }
    snapshot.description() = std::move(description);
}

std::unique_ptr<Snapshot> viewArrays(const ParticleArrays& arrays, const InputOptions& options) {
    auto snapshot = std::make_unique<io::StoredSnapshot>(io::storeArrays(arrays));
    io::describeArrays(*snapshot, options);
    return snapshot;
}

std::unique_ptr<Snapshot> viewArraysAs(const ParticleArrays& arrays, SnapshotInfo description) {
    auto snapshot = std::make_unique<io::StoredSnapshot>(io::storeArrays(arrays));
    io::describeArraysAs(*snapshot, std::move(description));
    return snapshot;
}

}  // namespace isohalo
