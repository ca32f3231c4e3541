#include "io/tipsy_parameters.hpp"

#include <algorithm>

#include "io/failure.hpp"
#include "io/text.hpp"
#include "io/text_file.hpp"
#include "io/units.hpp"

namespace isohalo::io {

TipsyParameters::TipsyParameters(const std::filesystem::path& path) : path_(path) {
    TextFile(path).forEachLine({}, [this](std::string_view line, TextPosition /*position*/) {
        line = line.substr(0, line.find('#'));
        if (const std::size_t equals = line.find('='); equals != std::string_view::npos) {
            std::string value(trim(line.substr(equals + 1)));
            std::erase_if(value, [](char c) { return c == '"' || c == '\'' || c == ';'; });
            values_[std::string(trim(line.substr(0, equals)))] = value;
        }
        return true;
    });
}

std::optional<double> TipsyParameters::number(const std::string& name) const {
    const auto found = values_.find(name);
    if (found == values_.end()) return std::nullopt;
    const std::string text = lowerCase(found->second);
    if (text == "true" || text == "false") return text == "true" ? 1 : 0;
    if (const auto value = parseReal(text)) return value;
    reject(path_.string(), "{} is '{}', not a number", name, excerpt(found->second));
}

bool TipsyParameters::names(const std::filesystem::path& snapshot) const {
    const auto starts = [&](const std::filesystem::path& name) {
        return (snapshot.filename().string() + ".").starts_with(name.filename().string() + ".");
    };
    const auto startsWithValue = [&](const char* key) { return values_.contains(key) && starts(values_.at(key)); };
    return starts(path_.stem()) || startsWithValue("achOutName") || startsWithValue("achInFile");
}

/// GADGET's parameter files have the same ending.
bool TipsyParameters::describesRun() const {
    const auto known = {"bComove",  "bPeriodic", "dPeriod",    "dOmega0",
                        "dKpcUnit", "dMsolUnit", "bDoublePos", "achInFile"};
    return std::any_of(known.begin(), known.end(), [&](const char* name) { return values_.contains(name); });
}

std::optional<TipsyParameters> TipsyParameters::findFor(const std::filesystem::path& snapshot) {
    const std::filesystem::path own = snapshot.has_parent_path() ? snapshot.parent_path() : ".";
    for (const std::filesystem::path& folder : {own, own / ".."}) {
        std::vector<TipsyParameters> all;
        for (const std::filesystem::path& path : filesIn(folder)) {
            if (path.extension() != ".param") continue;
            if (TipsyParameters found(path); found.describesRun()) all.push_back(std::move(found));
        }
        const auto isOther = [&](const TipsyParameters& each) { return !each.names(snapshot); };
        if (folder != own || !std::all_of(all.begin(), all.end(), isOther)) std::erase_if(all, isOther);
        for (const TipsyParameters& each : all) {
            if (all.size() == 1 || each.path_.stem() == snapshot.filename()) return each;
        }
        if (all.empty()) continue;
        reject(snapshot.string(), "both {} and {} may describe it; link the right one as {}.param",
               all[0].path_.string(), all[1].path_.string(), snapshot.string());
    }
    return std::nullopt;
}

void TipsyParameters::describe(Stated& stated) const {
    stated.assumptions.push_back(fmt::format("Box, cosmology and units are taken from {}.", path_.string()));
    stated.comoving = flag("bComove");
    stated.periodic = number("bPeriodic").value_or(*stated.comoving || number("dPeriod") ? 1 : 0) != 0;
    for (int axis = 0; axis < 3 && *stated.periodic; ++axis) {
        const double side = number("dPeriod").value_or(1);
        stated.box.at(axis) = number(fmt::format("d{}Period", "xyz"[axis])).value_or(side);
    }
    stated.lengthInCm = number("dKpcUnit").value_or(0) * kKpcInCm;
    constexpr double kMeasuredSunInG = 1.98841e33;  // GADGET's rounded value would put h off by 1e-4
    stated.massInG = number("dMsolUnit").value_or(0) * kMeasuredSunInG;
    if (!*stated.comoving) return;
    stated.omegaMatter = number("dOmega0").value_or(1);
    stated.omegaLambda = number("dLambda").value_or(0) + number("dOmegaDE").value_or(0);
    stated.w0 = number("w0").value_or(-1);
    stated.wa = number("wa").value_or(0);
    stated.hubbleConstant = number("dHubble0").value_or(0);
}

}  // namespace isohalo::io
