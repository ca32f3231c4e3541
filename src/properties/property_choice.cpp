#include "properties/property_choice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "isohalo/error.hpp"
#include "options/spelling.hpp"
#include "properties/columns.hpp"

namespace isohalo {
namespace {

const std::map<std::string, unsigned>& scopesOfSets() {
    using namespace scope;
    static const std::map<std::string, unsigned> sets{{"default", 0},
                                                      {"none", 0},
                                                      {"all", ~0U},
                                                      {"groups", kGroup},
                                                      {"bound", kBound | kEdge},
                                                      {"apertures", kAperture | kTwiceHalfMass | kHalfMass | kVmax},
                                                      {"projected", kProjected},
                                                      {"spheres", kSphere}};
    return sets;
}

/// A property's name, without the underscore that parts it from its table's.
std::string bareName(const Property& property) { return property.name + (property.name[0] == '_' ? 1 : 0); }

/// The columns that every run has. To name one is no mistake.
template <class Columns>
void addFixedColumns(const std::string& table, std::vector<std::string>& names) {
    Columns::forEach([&]<class Column>(Column /*column*/) {
        const std::string name = table + Column::info.name;
        if (Column::info.variants.empty()) names.push_back(name);
        for (const Variant& variant : Column::info.variants) names.push_back(name + variant.name);
    });
}

DatasetRequest parseRequest(const std::string& word) {
    const std::size_t colon = word.find(':');
    const std::string kind = word.substr(0, colon), path = word.substr(colon + 1);
    DatasetRequest request{word, path, "", kind == "mean", -1};
    constexpr std::size_t kDigit = std::string_view("PartType").size();
    const bool hasType = path.starts_with("PartType") && path.find('/') == kDigit + 1;
    if (hasType) {
        request.type = path[kDigit] - '0';
        request.dataset = path.substr(kDigit + 2);
    }
    const bool isType = !hasType || (request.type >= 0 && request.type < kMaxTypes);
    if ((kind != "sum" && kind != "mean") || request.dataset.empty() || request.dataset.front() == '/' || !isType) {
        throw InputError(fmt::format(
            "--properties has '{}', but a dataset is named as in sum:NAME, mean:NAME or mean:PartType4/NAME", word));
    }
    request.name = (request.isMean ? "Mean_" : "Sum_") + path;
    std::erase(request.name, ']');
    const auto isSeparator = [](char c) { return c == '/' || c == '['; };
    std::ranges::replace_if(request.name, isSeparator, '_');
    return request;
}

}  // namespace

PropertyChoice::PropertyChoice(const std::vector<std::string>& words, const std::vector<std::string>& datasets)
    : withUsual_(words.empty() || std::ranges::count(words, "default") > 0) {
    std::vector<std::string> known;
    for (const auto& entry : scopesOfSets()) known.push_back(entry.first);
    for (const Property& property : propertyTable()) known.insert(known.end(), {bareName(property), property.name});
    known.insert(known.end(), datasets.begin(), datasets.end());
    addFixedColumns<column::OfGroups>("Group", known);
    addFixedColumns<column::OfSubhalos>("Subhalo", known);

    for (const std::string& word : words) {
        if (word.find(':') != std::string::npos) {
            const DatasetRequest request = parseRequest(word);
            if (std::ranges::count(requests_, request.name, &DatasetRequest::name) == 0) requests_.push_back(request);
        } else if (scopesOfSets().contains(word)) {
            scopes_ |= scopesOfSets().at(word);
        } else if (std::ranges::count(known, word) > 0) {
            names_.insert(word);
        } else {
            const std::string advice = word.find("kpc") != std::string::npos ? "; an aperture must be among --apertures"
                                                                             : suggestionFor(word, known);
            throw InputError(fmt::format("--properties has '{}', which is no set, property or column{}", word, advice));
        }
    }
}

bool PropertyChoice::names(const Property& property, const std::string& dataset) const {
    return names_.contains(dataset) || names_.contains(property.name) || names_.contains(bareName(property));
}

bool PropertyChoice::includes(const Property& property, unsigned scope, const std::string& dataset) const {
    return ((scopes_ | (withUsual_ ? property.usualScopes : 0)) & scope) != 0 || names(property, dataset);
}

}  // namespace isohalo
