#include "cli/settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "cli/config_file.hpp"
#include "isohalo/error.hpp"

namespace isohalo::cli {
namespace {

struct Given {
    std::vector<std::string> values;
    std::string place;  ///< empty on the command line
};

/// The options that one source gives. They point into one list, so they sort in its order.
using Layer = std::map<const Option*, Given>;

[[noreturn]] void refuse(const std::string& place, const std::string& cause) {
    throw InputError(place.empty() ? cause : fmt::format("{}: {}", place, cause));
}

const Option* optionFor(const std::string& key, const Syntax& command) {
    for (const Option& option : command.options.all()) {
        if (key != "config" &&
            (option.name() == "--" + key || option.names.starts_with("-" + key + ",") || option.name() == "-" + key)) {
            return &option;
        }
    }
    return nullptr;
}

/// One file may serve several commands, so a top-level key need only be known to one of them.
void requireKnown(const Setting& setting, const std::vector<Syntax>& commands) {
    bool tableIsKnown = false;
    for (const Syntax& command : commands) {
        if (!setting.table.empty() && setting.table != command.name) continue;
        if (optionFor(setting.key, command) != nullptr) return;
        tableIsKnown = true;
    }
    refuse(setting.place, tableIsKnown ? fmt::format("there is no option '{}'", setting.key)
                                       : fmt::format("the table [{}] is not named after a command", setting.table));
}

Layer fileLayer(const std::vector<Setting>& settings, const std::string& table, const Syntax& command) {
    Layer layer;
    for (const Setting& setting : settings) {
        const Option* option = optionFor(setting.key, command);
        if (setting.table != table || option == nullptr) continue;
        Given given{setting.values, setting.place};
        if (option->kind != Option::Kind::repeated) {
            std::string list;
            for (const std::string& value : setting.values) list += (list.empty() ? "" : ",") + value;
            given.values = {list};
        }
        if (!layer.emplace(option, given).second) refuse(setting.place, fmt::format("'{}' comes twice", setting.key));
    }
    return layer;
}

/// A flag that is turned off asks for nothing, and so contradicts nothing.
bool areRivals(const Layer::value_type& one, const Layer::value_type& other) {
    const auto isOff = [](const Layer::value_type& entry) {
        return entry.first->kind == Option::Kind::flag && entry.second.values.back() == "false";
    };
    return one.first != other.first && one.first->rivalry != 0 && one.first->rivalry == other.first->rivalry &&
           !isOff(one) && !isOff(other);
}

void overlay(const Layer& upper, Layer& lower) {
    for (const auto& entry : upper) {
        for (const auto& other : upper) {
            if (!areRivals(entry, other)) continue;
            refuse(other.second.place,
                   fmt::format("give {} or {}, not both", entry.first->name(), other.first->name()));
        }
        std::erase_if(lower, [&entry](const auto& below) { return areRivals(entry, below); });
        lower[entry.first] = entry.second;
    }
}

}  // namespace

void applySettings(const Invocation& invocation, const std::vector<Syntax>& commands) {
    const Syntax& command = commands[invocation.command];
    Layer typed;
    std::vector<Setting> settings;
    for (std::size_t index = 0; index < invocation.values.size(); ++index) {
        const Option& option = command.options.all()[index];
        std::vector<std::string> values = invocation.values[index];
        if (values.empty()) continue;
        if (option.kind == Option::Kind::value) values = {values.back()};
        if (option.name() == "--config") settings = readConfigFile(values.back());
        typed[&option].values = values;
    }
    for (const Setting& setting : settings) requireKnown(setting, commands);

    Layer all = {};
    overlay(fileLayer(settings, "", command), all);
    overlay(fileLayer(settings, command.name, command), all);
    overlay(typed, all);
    for (const auto& [option, given] : all) {
        try {
            for (const std::string& value : given.values) option->set(value);
        } catch (const InputError& error) {
            refuse(given.place, error.what());
        }
    }
}

}  // namespace isohalo::cli
