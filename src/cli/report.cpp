#include "cli/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace isohalo::cli {

std::string Report::text() const {
    std::size_t width = 0;
    for (const auto& [label, text] : lines_) width = std::max(width, label.size());
    std::string all;
    for (const auto& [label, text] : lines_) all += fmt::format("{:<{}}  {}\n", label, width, text);
    return all;
}

std::string Report::json() const {
    using Json = nlohmann::ordered_json;
    Json root = Json::object();
    for (const auto& [key, value] : fields_) {
        Json* place = &root;
        for (std::size_t start = 0; start <= key.size();) {
            const std::size_t end = std::min(key.find('/', start), key.size());
            place = &(*place)[key.substr(start, end - start)];
            start = end + 1;
        }
        std::visit([place](const auto& held) { *place = held; }, value);
    }
    // A path need not be UTF-8.
    return root.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string withCommas(std::uint64_t count) {
    return count < 1000 ? std::to_string(count) : fmt::format("{},{:03}", withCommas(count / 1000), count % 1000);
}

}  // namespace isohalo::cli
