#include "python/settings.hpp"

#include <fmt/core.h>
#include <nanobind/nanobind.h>

#include <algorithm>

#include "cli/shared_options.hpp"
#include "isohalo/error.hpp"

namespace isohalo::python {
namespace {

std::string keywordOf(std::string_view option) {
    std::string keyword(option.substr(option.find_first_not_of('-')));
    std::replace(keyword.begin(), keyword.end(), '-', '_');
    return keyword;
}

cli::OptionList declareKeywords(std::string_view call, Settings& settings) {
    cli::OptionList options;
    cli::declareInput(options, settings.input);
    if (call == "read") return options;
    cli::declareGroups(options, settings.finder);
    cli::declareRun(options, settings.run);
    options.flag("--particles", settings.finder.particles, "");
    if (call == "find" || call == "track") cli::declareSubhalos(options, settings.finder);
    if (call == "stream") cli::declareStream(options, settings.stream);
    if (call == "track") {
        options.value("--full-every", "", settings.track.fullEvery, "");
        options.flag("--force", settings.track.overwrite, "");
    }
    return options;
}

}  // namespace

Settings::Settings(std::string_view call, const Keywords& keywords) {
    const cli::OptionList options = declareKeywords(call, *this);
    std::map<int, std::string> rivals;
    for (const auto& given : keywords) {
        const auto isGiven = [&](const cli::Option& option) { return keywordOf(option.name()) == given.first; };
        const auto option = std::find_if(options.all().begin(), options.all().end(), isGiven);
        if (option == options.all().end()) {
            throw nanobind::type_error(fmt::format("got an unexpected keyword argument '{}'", given.first).c_str());
        }
        if (option->rivalry > 0 && given.second != "false" && !rivals.emplace(option->rivalry, given.first).second) {
            throw InputError(fmt::format("give {} or {}, not both", rivals.at(option->rivalry), given.first));
        }
        option->set(given.second);
    }
    validate(finder);
}

std::string withKeywords(std::string_view message) {
    std::string text(message);
    for (std::size_t at = 0; (at = text.find("--", at)) != std::string::npos; ++at) {
        const std::size_t end = std::min(text.find_first_not_of("abcdefghijklmnopqrstuvwxyz-", at), text.size());
        const std::string option = text.substr(at, end - at);
        const bool startsWord = at == 0 || text[at - 1] == ' ' || text[at - 1] == '(';
        if (!startsWord || option.size() < 3 || option[2] == '-') continue;
        text.replace(at, option.size(), option.starts_with("--no-") ? option.substr(5) + "=False" : keywordOf(option));
    }
    return text;
}

}  // namespace isohalo::python
