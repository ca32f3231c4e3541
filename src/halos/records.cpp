#include "halos/records.hpp"

#include <algorithm>
#include <functional>
#include <string>

#include "catalogue/column_writer.hpp"

namespace isohalo {
namespace {

constexpr const char* kCount = "1";
constexpr const char* kMass = "mass";
constexpr const char* kComoving = "comoving length";
constexpr const char* kSpeed = "velocity";

/// Writes the columns of one table from its records.
template <class Record>
class TableWriter {
public:
    TableWriter(CatalogueSink& sink, const char* table, std::span<const Record> records, const Physics& physics)
        : columns_(sink, table, records.size()), records_(records), typeCount_(physics.typeCount) {}

    /// `get` is a member, or a function that gives a number or an array.
    template <class Get>
    void column(const std::string& name, const char* unit, std::string_view description, Get get) const {
        using Row = std::decay_t<std::invoke_result_t<Get, const Record&>>;
        if constexpr (std::is_arithmetic_v<Row>) {
            columns_.write(name, 1, unit, description,
                           [&](std::size_t row, int) { return std::invoke(get, records_[row]); });
        } else {
            const std::size_t width = std::tuple_size_v<Row> == kMaxTypes ? typeCount_ : std::tuple_size_v<Row>;
            columns_.write(name, width, unit, description,
                           [&](std::size_t row, int k) { return std::invoke(get, records_[row])[k]; });
        }
    }

    /// The columns that groups and subhalos share.
    void bulkColumns(const std::string& members) const {
        const std::string& table = columns_.table();
        column(table + "Len", kCount, "Number of " + members, &Record::len);
        column(table + "LenType", kCount, "Number of " + members + ", by particle type", &Record::lenByType);
        column(table + "Mass", kMass, "Mass of the " + members, &Record::mass);
        column(table + "MassType", kMass, "Mass of the " + members + ", by particle type", &Record::massByType);
        column(table + "CM", kComoving, "Centre of mass", &Record::centreOfMass);
    }

private:
    ColumnWriter columns_;
    std::span<const Record> records_;
    std::size_t typeCount_;
};

using TypeCounts = std::array<i64, kMaxTypes>;

/// Returns the offsets, and moves them past the members.
TypeCounts stepPast(TypeCounts& offsets, const Bulk& bulk) {
    const TypeCounts before = offsets;
    for (int type = 0; type < kMaxTypes; ++type) offsets[type] += bulk.lenByType[type];
    return before;
}

struct GroupPlace {
    i64 firstSubhalo;  ///< -1 for none
    TypeCounts offsets;
};

HostVector<GroupPlace> placesOf(std::span<const GroupRecord> groups) {
    HostVector<GroupPlace> places(groups.size());
    GroupPlace next{};
    for (std::size_t row = 0; row < groups.size(); next.firstSubhalo += groups[row++].subhaloCount)
        places[row] = {groups[row].subhaloCount > 0 ? next.firstSubhalo : -1, stepPast(next.offsets, groups[row])};
    return places;
}

struct SubhaloPlace {
    i64 group, rank;
    TypeCounts offsets;
};

HostVector<SubhaloPlace> placesOf(std::span<const GroupRecord> groups, std::span<const SubhaloRecord> subhalos) {
    const HostVector<GroupPlace> hosts = placesOf(groups);
    HostVector<SubhaloPlace> places(subhalos.size());
    forEachOnHost(groups.size(), [&](Index group) {
        auto [row, offsets] = hosts[group];
        for (i64 rank = 0; rank < groups[group].subhaloCount; ++rank, ++row)
            places[row] = {group, rank, stepPast(offsets, subhalos[row])};
    });
    return places;
}

void writeSpheres(const TableWriter<GroupRecord>& table) {
    const std::array<std::string, kOverdensityCount> names{"Crit200", "Crit500", "Mean200", "TopHat200"};
    const std::array<std::string, kOverdensityCount> densities{
        "200 times the critical density", "500 times the critical density", "200 times the mean matter density",
        "the virial density of Bryan & Norman"};
    for (int k = 0; k < kOverdensityCount; ++k) {
        const std::string sphere = " the sphere about GroupPos whose mean density is " + densities[k];
        table.column("Group_M_" + names[k], kMass, "Mass of all particles in" + sphere,
                     [k](const GroupRecord& group) { return group.sphereMass[k]; });
        table.column("Group_R_" + names[k], kComoving, "Radius of" + sphere,
                     [k](const GroupRecord& group) { return group.sphereRadiusComoving[k]; });
    }
}

void writePlaces(const TableWriter<SubhaloPlace>& table) {
    table.column("SubhaloGroupNr", kCount, "Row of its group", &SubhaloPlace::group);
    table.column("SubhaloRankInGr", kCount, "Rank in its group by mass; 0 is the central", &SubhaloPlace::rank);
    table.column("SubhaloOffsetType", kCount,
                 "Its first particle of each type in a snapshot sorted by group and subhalo", &SubhaloPlace::offsets);
}

}  // namespace

void writeGroups(CatalogueSink& sink, std::span<const GroupRecord> groups, const Physics& physics, bool withSubhalos) {
    const TableWriter<GroupRecord> table(sink, "Group", groups, physics);
    table.bulkColumns("members");
    const HostVector<GroupPlace> places = placesOf(groups);
    const TableWriter<GroupPlace> placed(sink, "Group", places, physics);
    placed.column("GroupOffsetType", kCount, "Its first particle of each type in a snapshot sorted by group",
                  &GroupPlace::offsets);
    table.column("GroupPos", kComoving, "Position of the central subhalo, else the centre of mass",
                 &GroupRecord::position);
    table.column("GroupVel", "velocity * a", "Mean peculiar velocity, times the scale factor",
                 [a = physics.scaleFactor](const GroupRecord& group) {
                     const Triple& v = group.velocityPeculiar;
                     return Triple{a * v[0], a * v[1], a * v[2]};
                 });
    table.column("GroupNsubs", kCount, "Number of subhalos",
                 [](const GroupRecord& group) { return i64{group.subhaloCount}; });
    placed.column("GroupFirstSub", kCount, "Row of the central subhalo; -1 if there is none",
                  &GroupPlace::firstSubhalo);
    if (withSubhalos) writeSpheres(table);
}

void writeSubhalos(CatalogueSink& sink, std::span<const GroupRecord> groups, std::span<const SubhaloRecord> subhalos,
                   const Physics& physics) {
    using S = SubhaloRecord;
    const TableWriter<S> table(sink, "Subhalo", subhalos, physics);
    table.bulkColumns("bound particles, without those of its own subhalos");
    writePlaces({sink, "Subhalo", placesOf(groups, subhalos), physics});
    table.column("SubhaloParentRank", kCount, "Rank in the group of the subhalo that holds it; 0 if none does",
                 [](const S& subhalo) { return std::max<i64>(subhalo.parentRank, 0); });
    table.column("SubhaloIDMostbound", kCount, "ID of the member of lowest total energy", &S::mostBoundId);
    table.column("SubhaloPos", kComoving, "Position of the member of lowest potential", &S::position);
    table.column("SubhaloVel", kSpeed, "Mean peculiar velocity", &S::velocityPeculiar);
    table.column("SubhaloVelDisp", kSpeed, "One-dimensional velocity dispersion, with the Hubble flow", &S::dispersion);
    table.column("SubhaloSpin", "physical length * velocity", "Specific angular momentum about the centre of mass",
                 &S::spinPhysical);
    table.column("SubhaloSpinParameter", kCount, "Peebles' spin parameter, J sqrt(|E|) / (G M^2.5)", &S::spinParameter);
    table.column("SubhaloVmax", kSpeed, "Greatest circular velocity about SubhaloPos", &S::vmaxPhysical);
    table.column("SubhaloVmaxRad", kComoving, "Radius of the greatest circular velocity", &S::vmaxRadiusComoving);
    table.column("SubhaloHalfmassRad", kComoving, "Radius about SubhaloPos that holds half the mass",
                 &S::halfMassRadiusComoving);
    table.column("SubhaloHalfmassRadType", kComoving, "Radius about SubhaloPos that holds half the mass of each type",
                 &S::halfMassRadiusByType);
    table.column("SubhaloConcentration", kCount, "NFW concentration R200c / Rs, from Vmax / V200c; 0 where undefined",
                 &S::concentration);
    table.column("SubhaloAxisRatios", kCount, "b/a and c/a of the mass tensor about the centre of mass",
                 &S::axisRatios);
    table.column("SubhaloMajorAxis", kCount, "Unit vector along the longest axis", &S::majorAxis);
}

}  // namespace isohalo
