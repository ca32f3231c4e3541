#include "io/stored_snapshot.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

#include "io/failure.hpp"
#include "io/text.hpp"

namespace isohalo::io {
namespace {

/// The types of the block that starts at `firstRow`.
std::vector<std::uint64_t> readTypes(const Source& source, std::uint64_t firstRow) {
    std::vector<std::uint64_t> types(std::min<std::uint64_t>(kBlockRows, source.rows - firstRow));
    const std::size_t whole = widenIds(source.types->fetch(firstRow, types.size()), types.size(), types.data());
    for (std::size_t i = 0; i < types.size(); ++i) {
        if (i == whole || types[i] >= (source.dropsRows ? kDroppedRow + 1 : kMaxTypes)) {
            reject(source.types->place(firstRow + i), "the type is not a whole number from 0 to {}", kMaxTypes - 1);
        }
    }
    return types;
}

void requireSameQuantity(const Source& a, bool inA, const Source& b, bool inB, int type, const char* quantity) {
    if (inA == inB) return;
    reject((inA ? b : a).name, "type {} has no {} here, but has them in {}", type, quantity, (inA ? a : b).name);
}

/// "Name[2]" as a name and a column.
std::pair<std::string, std::optional<std::uint64_t>> splitColumn(const std::string& text) {
    const std::size_t bracket = text.rfind('[');
    if (bracket == std::string::npos || !text.ends_with(']')) return {text, std::nullopt};
    const auto column = parseWhole(text.substr(bracket + 1, text.size() - bracket - 2));
    return {column ? text.substr(0, bracket) : text, column};
}

Scalar scalarOfIds(const Source& source, Scalar stored) {
    if (source.idsAreBits && stored == Scalar::int32) return Scalar::uint32;
    return source.idsAreBits && stored == Scalar::int64 ? Scalar::uint64 : stored;
}

}  // namespace

void forEachField(const Source& source, const std::function<void(const std::string&, Field&)>& visit) {
    const auto offer = [&](const std::string& quantity, const std::unique_ptr<Field>& field) {
        if (field) visit(quantity, *field);
    };
    offer("positions", source.positions);
    offer("velocities", source.velocities);
    offer("ids", source.ids);
    offer("masses", source.masses);
    offer("types", source.types);
    for (const auto& [name, dataset] : source.datasets) offer(name, dataset.field);
}

/// Some rows of one block.
struct StoredSnapshot::Selection {
    const Source* source;
    std::uint64_t firstRow;
    std::size_t count;
    std::vector<std::uint32_t> picked{};  ///< from firstRow; empty for consecutive rows
    std::vector<std::byte> gathered{};

    [[nodiscard]] std::uint64_t row(std::size_t i) const { return firstRow + (picked.empty() ? i : picked[i]); }

    /// `width` columns, from `column` on.
    StoredRows fetch(Field& field, int width, int column = 0) {
        auto [view, swapped] = field.fetch(firstRow, picked.empty() ? count : picked.back() + 1);
        view.data = static_cast<const std::byte*>(view.data) + column * view.columnStride;
        if (picked.empty()) return {view, swapped};
        const auto size = static_cast<std::ptrdiff_t>(sizeOf(view.scalar));
        gathered.resize(count * width * size);
        std::byte* next = gathered.data();
        for (const std::uint32_t i : picked) {
            const std::byte* stored = static_cast<const std::byte*>(view.data) + i * view.rowStride;
            for (int k = 0; k < width; ++k, next += size) std::memcpy(next, stored + k * view.columnStride, size);
        }
        return {{gathered.data(), view.scalar, size * width, size}, swapped};
    }

    template <class Real>
    void readReals(Field& field, int width, double scale, Real* into, const char* quantity, int column = 0) {
        const std::size_t good = widen(fetch(field, width, column), count, width, scale, into);
        if (good == count) return;
        const Real* values = into + good * width;
        const bool isNan = std::any_of(values, values + width, [](Real value) { return std::isnan(value); });
        reject(field.place(row(good)), "the {} is {}", quantity, isNan ? "NaN" : "infinite");
    }

    void readMasses(double* into) {
        readReals(*source->masses, 1, source->massScale, into, "mass");
        if (const double common = source->mass; common > 0) {
            const double rounded = static_cast<float>(common);
            std::replace_if(
                into, into + count, [&](double mass) { return mass == 0 || mass == rounded; }, common);
        }
        const double* negative = std::find_if(into, into + count, [](double mass) { return mass < 0; });
        if (negative == into + count) return;
        reject(source->masses->place(row(negative - into)), "the mass is negative ({:g})", *negative);
    }

    void readIds(std::uint64_t* into) {
        StoredRows rows = fetch(*source->ids, 1);
        rows.view.scalar = scalarOfIds(*source, rows.view.scalar);
        const std::size_t good = widenIds(rows, count, into);
        if (good != count) reject(source->ids->place(row(good)), "the ID is not a whole number from 0 to 2^64 - 1");
    }
};

StoredSnapshot::StoredSnapshot(std::string path, std::vector<Source> sources) : sources_(std::move(sources)) {
    info_.path = std::move(path);
    for (const Source& source : sources_) {
        if (source.types) {
            addMixedSource(source);
        } else {
            addRun(source.type, source, 0, source.rows, false);
        }
    }
    for (int type = 0; type < kMaxTypes; ++type) {
        if (info_.counts[type] > 0) summarise(type);
    }
    // Binding needs the velocities of the primary type, which is type 1 where there is one.
    if (info_.counts[1] > 0) info_.hasVelocities = sourceOf(1).velocities != nullptr;
}

void StoredSnapshot::addRun(int type, const Source& source, std::uint64_t firstRow, std::uint64_t count, bool mixed) {
    if (count == 0) return;
    std::vector<Run>& runs = runs_.at(type);
    const bool continues = !mixed && !runs.empty() && !runs.back().mixed && runs.back().source == &source &&
                           runs.back().firstRow + runs.back().count == firstRow;
    if (continues) {
        runs.back().count += count;
    } else {
        runs.push_back({&source, info_.counts[type], count, firstRow, mixed});
    }
    info_.counts[type] += count;
}

void StoredSnapshot::addMixedSource(const Source& source) {
    for (std::uint64_t firstRow = 0; firstRow < source.rows; firstRow += kBlockRows) {
        const std::vector<std::uint64_t> types = readTypes(source, firstRow);
        std::array<std::size_t, kDroppedRow + 1> counts{};
        for (const std::uint64_t type : types) ++counts[type];
        for (int type = 0; type < kMaxTypes; ++type) {
            addRun(type, source, firstRow, counts[type], counts[type] != types.size());
        }
    }
}

void StoredSnapshot::summarise(int type) {
    const Source& first = sourceOf(type);
    const auto hasMass = [](const Source& source) { return source.masses || source.mass > 0; };
    bool oneMass = true;
    for (const Run& run : runs_[type]) {
        const Source& other = *run.source;
        requireSameQuantity(first, !!first.velocities, other, !!other.velocities, type, "velocities");
        requireSameQuantity(first, !!first.ids, other, !!other.ids, type, "IDs");
        requireSameQuantity(first, hasMass(first), other, hasMass(other), type, "masses");
        oneMass = oneMass && !other.masses && other.mass == first.mass;
    }
    info_.typeMass[type] = oneMass ? first.mass : 0;
    info_.hasVelocities = info_.hasVelocities || first.velocities;
}

void StoredSnapshot::spread(const Holdings& holdings) {
    info_.counts = holdings_.emplace(holdings).totals();
    for (int type = 0; type < kMaxTypes; ++type) {
        std::vector<Run>& runs = runs_[type];
        const std::uint64_t first = holdings.own(type).first, end = first + holdings.own(type).count;
        for (Run& run : runs) run.firstParticle += first;
        if (first > 0) runs.insert(runs.begin(), {&sources_.front(), 0, first, 0, false, true});
        if (end < info_.counts[type])
            runs.push_back({&sources_.front(), end, info_.counts[type] - end, 0, false, true});
        if (!runs.empty()) summarise(type);
    }
}

const StoredSnapshot::Run& StoredSnapshot::runOf(int type, std::uint64_t particle) const {
    const auto hasStarted = [&](const Run& run) { return run.firstParticle <= particle; };
    return *std::prev(std::ranges::partition_point(runs_[type], hasStarted));
}

StoredSnapshot::Selection StoredSnapshot::select(int type, const Run& run, std::uint64_t skipped, std::size_t wanted) {
    if (run.isElsewhere) throw Error(fmt::format("{}: another rank holds those particles", info_.path));
    const std::size_t count = std::min<std::uint64_t>(wanted, run.count - skipped);
    if (!run.mixed) {
        const std::uint64_t row = run.firstRow + skipped;
        return {run.source, row, std::min<std::size_t>(count, kBlockRows - row % kBlockRows)};
    }
    Selection selection{run.source, run.firstRow, count};
    const std::vector<std::uint64_t> types = readTypes(*run.source, run.firstRow);
    std::uint64_t seen = 0;
    for (std::uint32_t i = 0; i < types.size() && selection.picked.size() < count; ++i) {
        if (static_cast<int>(types[i]) == type && seen++ >= skipped) selection.picked.push_back(i);
    }
    if (selection.picked.size() < count) reject(run.source->name, "it changed while it was being read");
    return selection;
}

void StoredSnapshot::readSelection(int type, Selection& selection, std::uint64_t firstIndex, const ParticleChunk& into,
                                   std::size_t offset) const {
    const Source& source = *selection.source;
    const std::size_t count = selection.count;
    if (!into.positions.empty()) {
        selection.readReals(*source.positions, 3, source.positionScale, &into.positions[3 * offset], "position");
    }
    if (!into.velocities.empty() && source.velocities) {
        selection.readReals(*source.velocities, 3, velocityScale_, &into.velocities[3 * offset], "velocity");
    } else if (!into.velocities.empty()) {
        std::fill_n(&into.velocities[3 * offset], 3 * count, 0.0F);
    }
    if (!into.masses.empty() && source.masses && info_.typeMass[type] == 0) {
        selection.readMasses(&into.masses[offset]);
    } else if (!into.masses.empty()) {
        std::fill_n(&into.masses[offset], count, source.mass > 0 ? source.mass : info_.typeMass[type]);
    }
    if (into.ids.empty()) return;
    std::uint64_t* ids = &into.ids[offset];
    if (source.ids) {
        selection.readIds(ids);
    } else if (source.types) {
        // Reading type by type reorders such rows, and the row number is what lets a user find them again.
        for (std::size_t i = 0; i < count; ++i) ids[i] = source.firstId + selection.row(i);
    } else {
        std::iota(ids, ids + count, firstIndex);
    }
}

void StoredSnapshot::forEachSelection(int type, std::uint64_t first, std::size_t count,
                                      const std::function<void(Selection&, std::size_t)>& visit) {
    if (type < 0 || type >= kMaxTypes || first > info_.counts[type] || count > info_.counts[type] - first) {
        throw Error(fmt::format("{}: there are no {} particles of type {} from {} on", info_.path, count, type, first));
    }
    if (onlyHeaders_) {
        throw OutOfMemory(fmt::format("{}: its compressed chunks take {} MiB to read, which is over the budget",
                                      info_.path, 1 + (bytesToRead() >> 20)));
    }
    for (std::size_t done = 0; done < count;) {
        const std::uint64_t next = first + done;
        const Run& run = runOf(type, next);
        Selection selection = select(type, run, next - run.firstParticle, count - done);
        visit(selection, done);
        done += selection.count;
    }
}

StoredSnapshot::RowSpan StoredSnapshot::spanOf(const InputChunk& chunk) const {
    const std::uint64_t end = chunk.first + chunk.count;
    const Run &first = runOf(chunk.type, chunk.first), &last = runOf(chunk.type, end - 1);
    const std::uint64_t skipped = chunk.first - first.firstParticle;
    return {first.firstRow + (first.mixed ? 0 : skipped),
            std::min(last.firstRow + (last.mixed ? kBlockRows : end - last.firstParticle), last.source->rows),
            first.mixed ? skipped : 0};
}

void StoredSnapshot::forEachRows(
    const InputChunk& chunk,
    const std::function<void(std::uint64_t, std::span<const std::uint32_t>, std::size_t, std::size_t)>& visit) {
    forEachSelection(chunk.type, chunk.first, chunk.count,
                     [&](Selection& rows, std::size_t done) { visit(rows.firstRow, rows.picked, rows.count, done); });
}

void StoredSnapshot::read(int type, std::uint64_t first, std::size_t count, const ParticleChunk& into) {
    const auto fits = [&](std::size_t size, std::size_t width) { return size == 0 || size / width >= count; };
    if (!fits(into.positions.size(), 3) || !fits(into.velocities.size(), 3) || !fits(into.ids.size(), 1) ||
        !fits(into.masses.size(), 1)) {
        throw Error(fmt::format("{}: the chunk has no room for {} particles", info_.path, count));
    }
    forEachSelection(type, first, count, [&](Selection& selection, std::size_t done) {
        const std::uint64_t index = std::accumulate(info_.counts.begin(), info_.counts.begin() + type, first + done);
        readSelection(type, selection, index, into, done);
    });
}

std::optional<PackedAs> StoredSnapshot::readPacked(Bulk field, int type, std::uint64_t first, std::size_t count,
                                                   std::byte* into) {
    const Run& run = runOf(type, first);
    const std::uint64_t skipped = first - run.firstParticle;
    const std::unique_ptr<Field>& stored = fieldOf(*run.source, field);
    if (onlyHeaders_ || !stored || run.mixed || count > run.count - skipped) return {};
    const std::optional<Scalar> scalar = stored->packedScalar();
    if (!scalar) return {};
    PackedAs form{*scalar, field == Bulk::positions ? run.source->positionScale : velocityScale_};
    if (field == Bulk::ids) {
        form = {scalarOfIds(*run.source, *scalar)};
        if (form.scalar != Scalar::uint32 && form.scalar != Scalar::uint64) return {};
    }
    stored->readPacked(run.firstRow + skipped, count, into);
    return form;
}

DatasetForm StoredSnapshot::findDataset(int type, const std::string& name) {
    if (type < 0 || type >= kMaxTypes || runs_[type].empty()) return {};
    const Source& first = sourceOf(type);
    for (const Run& run : runs_[type]) {
        Source& source = sources_[run.source - sources_.data()];
        if (!source.openDataset) return {};
        if (!source.datasets.contains(name)) source.datasets.emplace(name, source.openDataset(name));
        const int columns = source.datasets.at(name).form.columns;
        const int wanted = first.datasets.at(name).form.columns;
        if (wanted == 0) return {};
        requireSameQuantity(first, true, source, columns > 0, type, name.c_str());
        if (columns != wanted)
            reject(source.name, "{} has {} columns here, but {} in {}", name, columns, wanted, first.name);
    }
    return first.datasets.at(name).form;
}

bool StoredSnapshot::openDataset(int type, const std::string& name) {
    const auto [whole, column] = splitColumn(name);
    const int columns = findDataset(type, whole).columns;
    if (column ? columns > 0 && *column >= static_cast<std::uint64_t>(columns) : columns > 1) {
        reject(info_.path, "{0} of type {1} has {2} columns; name one of them, from {0}[0] to {0}[{3}]", whole, type,
               columns, columns - 1);
    }
    return columns > 0;
}

template <class Real>
void StoredSnapshot::readColumnAs(int type, const std::string& name, int column, std::uint64_t first,
                                  std::span<Real> into) {
    forEachSelection(type, first, into.size(), [&](Selection& selection, std::size_t done) {
        const auto found = selection.source->datasets.find(name);
        if (found == selection.source->datasets.end() || column < 0 || column >= found->second.form.columns)
            reject(info_.path, "{} is not open", name);
        selection.readReals(*found->second.field, 1, 1, &into[done], name.c_str(), column);
    });
}

void StoredSnapshot::readColumn(int type, const std::string& name, int column, std::uint64_t first,
                                std::span<double> into) {
    readColumnAs(type, name, column, first, into);
}

void StoredSnapshot::readDataset(int type, const std::string& name, std::uint64_t first, std::span<float> into) {
    const auto [whole, column] = splitColumn(name);
    readColumnAs(type, whole, static_cast<int>(column.value_or(0)), first, into);
}

int StoredSnapshot::openQuantity(int type, Quantity quantity) {
    const std::pair key(type, quantity);
    if (!quantities_.contains(key)) quantities_.emplace(key, findQuantity(*this, type, quantity));
    return static_cast<int>(quantities_.at(key).size());
}

void StoredSnapshot::readQuantity(int type, Quantity quantity, int band, std::uint64_t first, std::span<float> into) {
    const auto found = quantities_.find({type, quantity});
    if (found == quantities_.end() || band < 0 || band >= std::ssize(found->second))
        throw Error(fmt::format("{}: the {} of type {} is not open", info_.path, keywordOf(quantity), type));
    // Schemes that advect metals leave some cells just under 0.
    const bool mayBeNegative = quantity == Quantity::metallicity;
    std::vector<double> values;
    for (std::size_t done = 0; done < into.size(); done += values.size()) {
        values.resize(std::min(kBlockRows, into.size() - done));
        found->second[band](first + done, values);
        for (std::size_t i = 0; i < values.size(); ++i) {
            if (!(std::abs(values[i]) <= std::numeric_limits<float>::max()) || (values[i] < 0 && !mayBeNegative)) {
                reject(info_.path, "particle {} of type {}: its {} comes to {:g}", first + done + i, type,
                       keywordOf(quantity), values[i]);
            }
            into[done + i] = static_cast<float>(values[i]);
        }
    }
}

bool StoredSnapshot::allowsParallelReads() const {
    bool allows = true;
    for (const Source& source : sources_)
        forEachField(source, [&](const std::string&, Field& field) { allows = allows && field.allowsParallelReads(); });
    return allows;
}

void forEachSample(std::uint64_t total, bool everything, const std::function<void(std::uint64_t, std::size_t)>& visit) {
    constexpr std::uint64_t kSamples = 8;
    const std::uint64_t blocks = (total + kBlockRows - 1) / kBlockRows;
    const std::uint64_t visits = everything ? blocks : std::min(blocks, kSamples);
    for (std::uint64_t i = 0; i < visits; ++i) {
        const std::uint64_t first = (visits == blocks ? i : i * (blocks - 1) / (visits - 1)) * kBlockRows;
        visit(first, std::min<std::uint64_t>(kBlockRows, total - first));
    }
}

}  // namespace isohalo::io
