#include "properties/property_plan.hpp"

#include <fmt/format.h>

#include <bit>
#include <map>

#include "io/units.hpp"
#include "isohalo/error.hpp"
#include "properties/analytic.hpp"
#include "properties/property_choice.hpp"
#include "properties/radial_table.hpp"

namespace isohalo {
namespace {

constexpr std::array<const char*, kQuantityCount> kQuantityWords{
    "internal energy", "density",      "temperature", "electron density", "star-formation rate", "metallicity",
    "birth time",      "initial mass", "luminosity",  "own mass",         "accretion rate"};

const char* wordsFor(unsigned types) {
    return types == kGasBit         ? "gas"
           : types == kDarkBit      ? "dark matter"
           : types == kStarBit      ? "stars"
           : types == kBlackHoleBit ? "black holes"
                                    : "boundary particles";
}

/// A physical kpc in steps; 0 where the units do not tell.
double stepsPerKpc(const SnapshotInfo& info, const Physics& physics) {
    const double h = info.units.perH ? info.cosmology.hubbleParam : 1;
    if (!(info.units.lengthInCm > 0)) return 0;
    return io::kKpcInCm / info.units.lengthInCm * h / physics.scaleFactor * physics.grid.scale;
}

std::vector<Region> allRegions(std::vector<double> apertures, double kpc) {
    const std::string within = "bound particles within ";
    std::vector<Region> regions{
        {scope::kGroup, "", "members"},
        {scope::kBound, "", "bound particles"},
        {scope::kEdge, "", within + "their own R200c"},
        {scope::kTwiceHalfMass, "", within + "twice the stars' half-mass radius"},
        {scope::kHalfMass, "", within + "the stars' half-mass radius"},
        {scope::kVmax, "", within + "SubhaloVmaxRad"},
    };
    std::ranges::sort(apertures);
    apertures.erase(std::unique(apertures.begin(), apertures.end()), apertures.end());
    for (const double radius : apertures) {
        const std::string suffix = fmt::format("_{}kpc", radius);
        const std::string meaning = fmt::format("{}{} physical kpc", within, radius);
        regions.push_back({scope::kAperture, suffix, meaning, radius * kpc});
        for (int axis = 0; axis < 3; ++axis) {
            regions.push_back({scope::kProjected, suffix + "_proj" + "xyz"[axis],
                               meaning + ", projected along " + "xyz"[axis], radius * kpc, axis});
        }
    }
    for (int k = 0; k < kOverdensityCount; ++k) {
        const Variant& sphere = kOverdensities[k];
        regions.push_back({scope::kSphere, std::string("_") + sphere.name,
                           std::string("particles in the sphere whose mean density is ") + sphere.meaning, 0, -1, k,
                           kpc});
    }
    return regions;
}

bool isMeasuredIn(const Property& property, const Region& region) {
    return (property.scopes & region.scope) != 0 &&
           (property.onlyVariant < 0 || property.onlyVariant == region.variant);
}

std::vector<std::string> datasetsOf(const std::vector<Region>& regions) {
    std::vector<std::string> names;
    for (const Region& region : regions) {
        for (const Property& property : propertyTable()) {
            if (isMeasuredIn(property, region)) names.push_back(datasetName(property, region.scope, region.suffix));
        }
    }
    return names;
}

class PropertyPlanner {
public:
    PropertyPlanner(Snapshot& snapshot, const FinderOptions& options, const Physics& physics)
        : snapshot_(snapshot),
          physics_(physics),
          regions_(allRegions(options.apertures, stepsPerKpc(snapshot.info(), physics))),
          choice_(options.properties, datasetsOf(regions_)) {
        const SnapshotInfo& info = snapshot.info();
        for (int type = 0; type < kMaxTypes; ++type) present_ |= info.counts[type] > 0 ? 1U << type : 0;
        present_ &= ~physics.boundary.types;
        // One who has dark matter alone, and has asked for nothing, does not miss the apertures.
        missesApertures_ = (present_ & (kGasBit | kStarBit)) != 0 || !options.properties.empty() ||
                           options.apertures != FinderOptions().apertures;
    }

    PropertyPlan plan() {
        for (Region& region : regions_) {
            RowPlan& rows = tableOf(region.scope) == std::string_view("Group") ? plan_.groups : plan_.subhalos;
            for (const Property& property : propertyTable()) addProperty(property, region, rows);
            for (const DatasetRequest& request : choice_.requests()) addRequest(request, region, rows);
            if (!region.summations.empty() || !region.unsummed.empty()) rows.regions.push_back(region);
        }
        if (plan_.slots.count() > field::kSlotCount) {
            throw InputError(
                fmt::format("{}: --properties needs {} fields of one particle type, but a run holds at "
                            "most {}, with one for each band; choose fewer",
                            snapshot_.info().path, plan_.slots.count(), field::kSlotCount));
        }
        if (!lacking_.empty())
            plan_.notice = fmt::format("some columns are left out, for lack of {}", fmt::join(lacking_, ", "));
        return plan_;
    }

private:
    bool lack(const std::string& what, bool isWorthSaying = true) {
        if (isWorthSaying && std::ranges::count(lacking_, what) == 0) lacking_.push_back(what);
        return false;
    }

    bool canMeasure(const Region& region, bool isNamed) {
        constexpr unsigned kOfGalaxies = scope::kTwiceHalfMass | scope::kHalfMass | scope::kVmax;
        if ((region.scope & (scope::kAperture | scope::kProjected)) != 0 && !(region.radius > 0))
            return lack("a physical unit of length for the apertures (--length-unit, --hubble-param)",
                        missesApertures_);
        if ((region.scope & kOfGalaxies) != 0 && (present_ & kStarBit) == 0) return lack("stars", isNamed);
        return true;
    }

    bool hasParticles(const Property& property, bool isNamed) {
        const bool has = property.types == kBoundaryTypes
                             ? physics_.boundary.exists()
                             : property.types == kAnyType || (property.types & present_) != 0;
        return has || lack(wordsFor(property.types), isNamed);
    }

    /// How many values of a quantity each particle of a type has. Each is opened once.
    int bandsOf(int type, Quantity quantity) {
        const auto [entry, isNew] = bands_.try_emplace({type, quantity}, 0);
        if (isNew && (present_ >> type & 1) != 0) entry->second = snapshot_.openQuantity(type, quantity);
        return entry->second;
    }

    /// The bands of a property's first field; 0 where any of its fields is missing.
    int openFields(const Property& property, int type) {
        bool hasAll = true;
        for (const Quantity quantity : property.fields) {
            if (bandsOf(type, quantity) > 0) continue;
            const char* words = kQuantityWords.at(static_cast<std::size_t>(quantity));
            hasAll = lack(fmt::format("the {} of {}", words, wordsFor(1U << type)));
        }
        return !hasAll ? 0 : property.fields.empty() ? 1 : bandsOf(type, property.fields.front());
    }

    Summation::Slots slotsOf(int type, Quantity quantity, int band, const Region& region) {
        Summation::Slots slots;
        slots.fill(-1);
        slots[type] = plan_.slots.add(type, {quantity, band, ""});
        // Wind cells keep their metals among the stars' datasets.
        constexpr int kStar = field::Type::kStar;
        if (type == 0 && quantity == Quantity::metallicity && snapshot_.info().hasWind && bandsOf(kStar, quantity) > 0)
            slots[field::Type::kWind] = plan_.slots.add(kStar, {quantity, band, ""});
        for (const int slot : slots) {
            if (region.scope == scope::kSphere && slot >= 0 && slot < field::kSlotCount)
                plan_.sphereSlots |= 1U << slot;
        }
        return slots;
    }

    static std::size_t addColumn(const Property& property, const Region& region, RowPlan& rows, int width) {
        return rows.add(fmt::format("{}/{}", tableOf(region.scope), datasetName(property, region.scope, region.suffix)),
                        property.unit, fmt::format("{}. Of the {}", property.meaning, region.meaning), width);
    }

    /// Properties with the same sums share a pass.
    static void addOutput(const Property& property, std::vector<Summation::Slots> fields, Region& region,
                          std::size_t offset) {
        if (property.term == Term::none) {
            region.unsummed.emplace_back(property.name, offset);
            return;
        }
        auto& all = region.summations;
        auto pass = std::ranges::find_if(all, [&](const Summation& other) {
            return other.term == property.term && other.types == property.types && other.fields == fields &&
                   other.refine == property.refine;
        });
        if (pass == all.end())
            pass = all.insert(pass, {property.term, property.types, std::move(fields), property.refine});
        pass->outputs.push_back({property.formula, offset});
    }

    void addProperty(const Property& property, Region& region, RowPlan& rows) {
        const std::string dataset = datasetName(property, region.scope, region.suffix);
        if (!isMeasuredIn(property, region) || !choice_.includes(property, region.scope, dataset)) return;
        const bool isNamed = choice_.names(property, dataset);
        if (!hasParticles(property, isNamed) || !canMeasure(region, isNamed)) return;
        const int type = std::countr_zero(property.types);  // one that has fields is of one type
        const int bands = openFields(property, type);
        if (bands == 0) return;
        const int width = property.width == Property::kByType   ? snapshot_.info().typeCount
                          : property.width == Property::kByBand ? bands
                                                                : property.width;
        const std::size_t offset = addColumn(property, region, rows, width);
        for (int band = 0; band < bands; ++band) {
            std::vector<Summation::Slots> fields;
            for (const Quantity quantity : property.fields) fields.push_back(slotsOf(type, quantity, band, region));
            addOutput(property, std::move(fields), region, offset + band);
        }
    }

    void addRequest(const DatasetRequest& request, Region& region, RowPlan& rows) {
        Property property = propertyOfDataset(request.isMean);
        if (!isMeasuredIn(property, region) || !canMeasure(region, true)) return;
        Summation::Slots slots;
        slots.fill(-1);
        for (int type = 0; type < kMaxTypes; ++type) {
            const bool isAsked = (request.type < 0 || request.type == type) && snapshot_.info().counts[type] > 0;
            if (isAsked && snapshot_.openDataset(type, request.dataset))
                slots[type] = plan_.slots.add(type, {{}, 0, request.dataset});
        }
        slots[field::Type::kWind] = slots[field::Type::kStar];
        const std::string path = request.word.substr(request.word.find(':') + 1);
        if (std::ranges::max(slots) < 0) {
            lack("the dataset " + path);
            return;
        }
        const std::string meaning = (request.isMean ? "Mass-weighted mean of " : "Sum of ") + path;
        property.name = request.name.c_str();
        property.meaning = meaning.c_str();
        addOutput(property, {slots}, region, addColumn(property, region, rows, 1));
    }

    Snapshot& snapshot_;
    const Physics& physics_;
    std::vector<Region> regions_;
    PropertyChoice choice_;
    unsigned present_ = 0;  ///< the types that have particles, but for a zoom's boundary
    bool missesApertures_ = false;
    std::map<std::pair<int, Quantity>, int> bands_;
    std::vector<std::string> lacking_;
    PropertyPlan plan_;
};

}  // namespace

std::size_t RowPlan::add(std::string path, std::string unit, std::string meaning, std::size_t count) {
    columns.push_back({std::move(path), std::move(unit), std::move(meaning), width, count});
    width += count;
    return columns.back().offset;
}

PropertyPlan planProperties(Snapshot& snapshot, const FinderOptions& options, const Physics& physics) {
    PropertyPlan plan = PropertyPlanner(snapshot, options, physics).plan();
    if (options.profiles) planProfiles(plan.groups, snapshot.info());
    return plan;
}

}  // namespace isohalo
