#include "cli/command_line.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "isohalo/error.hpp"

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

CLI::Option* addOption(CLI::App& app, const Option& option) {
    using Kind = Option::Kind;
    if (option.kind == Kind::flag) return app.add_flag(option.names)->description(option.help)->group(option.section);
    CLI::Option* added = app.add_option(option.names)->description(option.help)->type_name(option.valueName);
    added->required(option.kind == Kind::argument || option.kind == Kind::arguments);
    if (option.kind == Kind::arguments) added->expected(1, -1)->allow_extra_args();
    if (option.kind == Kind::repeated) added->take_all();
    if (option.kind == Kind::value) added->take_last();
    return added->group(option.section);
}

/// Adding options takes CLI11 a millisecond for each command, so only a command that is named gets its own.
std::vector<CLI::Option*> addCommand(CLI::App& app, const Syntax& syntax, const std::vector<std::string>& arguments) {
    CLI::App* command = app.add_subcommand(syntax.name, syntax.purpose)->group("Commands");
    if (std::ranges::find(arguments, syntax.name) == arguments.end()) return {};
    command->footer(examplesFooter(syntax.examples));
    std::vector<CLI::Option*> options;
    for (const Option& option : syntax.options.all()) options.push_back(addOption(*command, option));
    return options;
}

void requireKnownCommand(const std::string& word, const std::vector<Syntax>& commands) {
    if (word.starts_with('-') || std::ranges::find(commands, word, &Syntax::name) != commands.end()) return;
    std::string names;
    for (const Syntax& syntax : commands) names += (names.empty() ? "" : ", ") + syntax.name;
    throw InputError("'" + word + "' is not a command; those are " + names);
}

}  // namespace

Invocation parseCommandLine(std::vector<std::string> arguments, const std::vector<Syntax>& commands) {
    CLI::App app("Finds halos in N-body snapshots, with one answer on any device.", "isohalo");
    app.set_help_flag("-h,--help", "Show this help");
    app.set_version_flag("--version", "isohalo " ISOHALO_VERSION, "Show the version");
    app.require_subcommand(1);
    app.get_formatter()->column_width(kHelpColumn);
    app.get_formatter()->label("SUBCOMMAND", "COMMAND");
    app.get_formatter()->label("Positionals", "Arguments");
    app.get_formatter()->label("REQUIRED", "");
    std::vector<std::vector<CLI::Option*>> options;
    options.reserve(commands.size());
    for (const Syntax& syntax : commands) options.push_back(addCommand(app, syntax, arguments));
    app.footer(examplesFooter(kExamples));

    if (arguments.empty()) throw InputError("a command is needed\n\n" + app.help());
    const std::string first = arguments.front();
    requireKnownCommand(first, commands);
    Invocation invocation;
    try {
        std::ranges::reverse(arguments);  // as CLI11 wants them
        app.parse(arguments);
    } catch (const CLI::CallForHelp&) {
        invocation.answer = app.help();
    } catch (const CLI::CallForVersion&) {
        invocation.answer = app.version() + "\n";
    } catch (const CLI::ParseError& error) {
        const std::string command = first.starts_with('-') ? "" : first + " ";
        throw InputError(std::string(error.what()) + " (see isohalo " + command + "--help)");
    }
    if (!invocation.answer.empty()) return invocation;
    while (!app.got_subcommand(commands[invocation.command].name)) ++invocation.command;
    for (const CLI::Option* option : options[invocation.command]) invocation.values.push_back(option->results());
    return invocation;
}

}  // namespace isohalo::cli
