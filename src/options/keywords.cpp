#include "options/keywords.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "options/spelling.hpp"

namespace isohalo {
namespace {

std::string keywordOf(std::string_view option) {
    std::string keyword(option.substr(option.find_first_not_of('-')));
    std::replace(keyword.begin(), keyword.end(), '-', '_');
    return keyword;
}

}  // namespace

Settings settingsOf(std::string_view call, const Keywords& keywords) {
    Settings settings;
    std::map<std::string, Option> options;
    for (const Option& option : optionsOf(settings, call).all) options.emplace(keywordOf(option.name()), option);
    std::map<std::string, std::string> rivals;
    for (const auto& [keyword, given] : keywords) {
        // The keyword x=False is the flag --no-x, where there is one.
        const bool negates = options.contains("no_" + keyword) && (given == "false" || !options.contains(keyword));
        const auto found = options.find(negates ? "no_" + keyword : keyword);
        if (found == options.end() || (negates && given != "true" && given != "false")) {
            std::vector<std::string> known;
            for (const auto& entry : options)
                known.push_back(entry.first.substr(entry.first.starts_with("no_") ? 3 : 0));
            throw UnknownKeyword(
                fmt::format("got an unexpected keyword argument '{}'{}", keyword, suggestionFor(keyword, known)));
        }
        const Option& option = found->second;
        const std::string text = !negates ? given : given == "false" ? "true" : "false";
        if (!option.rivalry.empty() && text != "false" && !rivals.emplace(option.rivalry, keyword).second) {
            throw InputError(fmt::format("give {} or {}, not both", rivals.at(option.rivalry), keyword));
        }
        option.set(text);
    }
    validate(settings.finder);
    return settings;
}

std::string withKeywords(std::string_view message) {
    std::string text(message);
    for (std::size_t at = 0; (at = text.find("--", at)) != std::string::npos; ++at) {
        const std::size_t end = std::min(text.find_first_not_of("abcdefghijklmnopqrstuvwxyz-", at), text.size());
        const std::string option = text.substr(at, end - at);
        const bool startsWord = at == 0 || text[at - 1] == ' ' || text[at - 1] == '(';
        if (!startsWord || option.size() < 3 || option[2] == '-') continue;
        text.replace(at, option.size(),
                     option.starts_with("--no-") ? keywordOf(option.substr(5)) + "=False" : keywordOf(option));
    }
    return text;
}

}  // namespace isohalo
