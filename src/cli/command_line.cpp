#include "cli/command_line.hpp"

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "cli/config_file.hpp"
#include "isohalo/error.hpp"
#include "options/spelling.hpp"

namespace isohalo::cli {
namespace {

constexpr std::size_t kHelpColumn = 32;
constexpr const char* kExamples =
    "isohalo info snapshot_042.hdf5\n"
    "isohalo find snapshot_042.hdf5\n"
    "isohalo find --help";

std::string examplesFooter(const std::string& examples) {
    std::string footer = "Examples:\n  ";
    for (const char letter : examples) footer += letter == '\n' ? "\n  " : std::string(1, letter);
    return footer;
}

void addOption(CLI::App& app, const Option& option) {
    if (option.isFlag()) {
        app.add_flag(option.names)->description(option.help)->group(option.section);
    } else if (option.names.starts_with('-')) {
        CLI::Option* added = app.add_option(option.names)->description(option.help)->type_name(option.valueName);
        (option.repeats ? added->take_all() : added->take_last())->group(option.section);
    } else {
        CLI::Option* added = app.add_option(option.names)->description(option.help)->required(!option.isOptional);
        if (option.repeats) added->expected(1, -1)->allow_extra_args();
    }
}

struct Given {
    std::vector<std::string> values;
    std::string place;  ///< empty on the command line
};

/// The options that the command line, or one table of a file, gives. The keys point into one list, and sort in its
/// order.
using Layer = std::map<const Option*, Given>;

[[noreturn]] void refuse(const std::string& place, const std::string& cause) {
    throw InputError(place.empty() ? cause : fmt::format("{}: {}", place, cause));
}

const Option* optionFor(const std::string& key, const Command& command) {
    for (const Option& option : command.accepted.all) {
        if (key != "config" &&
            (option.name() == "--" + key || option.names.starts_with("-" + key + ",") || option.name() == "-" + key)) {
            return &option;
        }
    }
    return nullptr;
}

std::vector<std::string> flagsOf(const Command& command) {
    std::vector<std::string> flags;
    for (const Option& option : command.accepted.all) {
        if (option.names.starts_with('-')) flags.push_back(option.name());
    }
    return flags;
}

/// Throws InputError at a word that looks like a long option, and is none of the command's.
void refuseUnknownFlags(const std::vector<std::string>& words, const Command& command) {
    const std::vector<std::string> flags = flagsOf(command);
    for (const std::string& word : words) {
        const std::string flag = word.substr(0, word.find('='));
        if (!flag.starts_with("--") || flag == "--" || std::ranges::count(flags, flag) > 0) continue;
        throw InputError(fmt::format("{0} has no option {1}{2} (see isohalo {0} --help)", command.help().name, flag,
                                     suggestionFor(flag, flags)));
    }
}

/// One file may serve several commands, so a top-level key need only be known to one of them.
void requireKnown(const ConfigEntry& entry, const Commands& commands) {
    std::vector<std::string> keys;
    for (const auto& command : commands) {
        if (!entry.table.empty() && entry.table != command->help().name) continue;
        if (optionFor(entry.key, *command) != nullptr) return;
        for (const std::string& flag : flagsOf(*command)) keys.push_back(flag.substr(flag.find_first_not_of('-')));
    }
    refuse(entry.place, !keys.empty()
                            ? fmt::format("there is no option '{}'{}", entry.key, suggestionFor(entry.key, keys))
                            : fmt::format("the table [{}] is not named after a command", entry.table));
}

Layer fileLayer(const std::vector<ConfigEntry>& entries, const std::string& table, const Command& command) {
    Layer layer;
    for (const ConfigEntry& entry : entries) {
        const Option* option = optionFor(entry.key, command);
        if (entry.table != table || option == nullptr) continue;
        Given given{entry.values, entry.place};
        if (!option->repeats) given.values = {fmt::format("{}", fmt::join(entry.values, ","))};
        if (!layer.emplace(option, given).second) refuse(entry.place, fmt::format("'{}' comes twice", entry.key));
    }
    return layer;
}

/// A flag that is turned off asks for nothing, and so contradicts nothing.
bool areRivals(const Layer::value_type& one, const Layer::value_type& other) {
    const auto isOff = [](const Layer::value_type& entry) {
        return entry.first->isFlag() && entry.second.values.back() == "false";
    };
    return one.first != other.first && !one.first->rivalry.empty() && one.first->rivalry == other.first->rivalry &&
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

void setOptions(const Command& command, const CLI::App& parsed, const Commands& commands) {
    Layer typed;
    for (const Option& option : command.accepted.all) {
        const std::vector<std::string>& values = parsed.get_option(option.name())->results();
        if (!values.empty()) typed[&option].values = option.repeats ? values : std::vector{values.back()};
    }
    const std::vector<std::string>& files = parsed.get_option("--config")->results();
    const std::vector<ConfigEntry> entries = files.empty() ? std::vector<ConfigEntry>() : readConfigFile(files.back());
    for (const ConfigEntry& entry : entries) requireKnown(entry, commands);

    Layer all;
    overlay(fileLayer(entries, "", command), all);
    overlay(fileLayer(entries, parsed.get_name(), command), all);
    overlay(typed, all);
    for (const auto& [option, given] : all) {
        try {
            for (const std::string& value : given.values) option->set(value);
        } catch (const InputError& error) {
            refuse(given.place, error.what());
        }
    }
}

}  // namespace

std::variant<Command*, std::string> parseCommandLine(std::vector<std::string> arguments, const Commands& commands) {
    CLI::App app("Finds halos in N-body snapshots, with one answer on any device.", "isohalo");
    app.set_help_flag("-h,--help", "Show this help");
    app.set_version_flag("--version", "isohalo " ISOHALO_VERSION, "Show the version");
    app.require_subcommand(1);
    app.get_formatter()->column_width(kHelpColumn);
    app.get_formatter()->label("SUBCOMMAND", "COMMAND");
    app.get_formatter()->label("Positionals", "Arguments");
    app.get_formatter()->label("REQUIRED", "");
    app.footer(examplesFooter(kExamples));
    std::vector<std::string> names;
    for (const auto& command : commands) {
        const Command::Help help = command->help();
        CLI::App* added = app.add_subcommand(help.name, help.purpose)->group("Commands");
        added->footer(examplesFooter(help.examples));
        for (const Option& option : command->accepted.all) addOption(*added, option);
        names.push_back(help.name);
    }

    if (arguments.empty()) throw InputError("a command is needed\n\n" + app.help());
    const std::string first = arguments.front();
    if (!first.starts_with('-') && std::ranges::count(names, first) == 0) {
        throw InputError(fmt::format("'{}' is not a command; those are {}{}", first, fmt::join(names, ", "),
                                     suggestionFor(first, names)));
    }
    const std::vector<std::string> words = arguments;
    try {
        std::ranges::reverse(arguments);  // as CLI11 wants them
        app.parse(arguments);
    } catch (const CLI::CallForHelp&) {
        return app.help();
    } catch (const CLI::CallForVersion&) {
        return app.version() + "\n";
    } catch (const CLI::ParseError& error) {
        if (!first.starts_with('-'))
            refuseUnknownFlags(words, *commands[std::ranges::find(names, first) - names.begin()]);
        const std::string command = first.starts_with('-') ? "" : first + " ";
        throw InputError(std::string(error.what()) + " (see isohalo " + command + "--help)");
    }
    const CLI::App& parsed = *app.get_subcommands().front();
    Command* command = commands[std::ranges::find(names, parsed.get_name()) - names.begin()].get();
    setOptions(*command, parsed, commands);
    return command;
}

}  // namespace isohalo::cli
