// Prints the columns of /Group and /Subhalo with tabs between their fields, for scripts/tables.
#include <fmt/core.h>

#include "catalogue/unit_words.hpp"
#include "properties/columns.hpp"
#include "properties/property.hpp"

namespace isohalo {
namespace {

void printRow(const char* table, const char* property, const std::string& name, bool isUsual, const char* unit,
              const std::string& meaning) {
    fmt::print("{}\t{}\t{}\t{}\t{}\t{}\t{}\n", table, property, name, isUsual, unit, frameOf(name, unit), meaning);
}

template <class Columns>
void printFixed(const char* table, const char* members) {
    Columns::forEach([&]<class Column>(Column /*column*/) {
        const column::ColumnInfo& info = Column::info;
        const auto print = [&](const Variant& variant) {
            printRow(table, "", std::string(table) + info.name + variant.name, true, info.unit,
                     fmt::format(fmt::runtime(info.meaning), variant.meaning));
        };
        if (info.variants.empty()) print({"", members});
        for (const Variant& variant : info.variants) print(variant);
    });
}

void printProperty(const Property& property) {
    for (unsigned bit = 1; bit <= scope::kSphere; bit <<= 1) {
        if ((property.scopes & bit) == 0) continue;
        const std::string sphere = property.onlyVariant < 0 ? "X" : kOverdensities[property.onlyVariant].name;
        const std::string suffix = bit == scope::kAperture    ? "_30kpc"
                                   : bit == scope::kProjected ? "_30kpc_projx"
                                   : bit == scope::kSphere    ? "_" + sphere
                                                              : "";
        printRow(bit == scope::kSphere ? "spheres" : "members", property.name, datasetName(property, bit, suffix),
                 (property.usualScopes & bit) != 0, property.unit, property.meaning);
    }
}

}  // namespace
}  // namespace isohalo

int main() {
    using namespace isohalo;
    fmt::print("table\tproperty\tname\tusual\tunit\tframe\tmeaning\n");
    printFixed<column::OfGroups>("Group", "members");
    printFixed<column::OfSubhalos>("Subhalo", "bound particles");
    for (const Property& property : propertyTable()) printProperty(property);
}
