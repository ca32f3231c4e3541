#include "options/spelling.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/text.hpp"

namespace isohalo {
namespace {

std::string bareLetters(const std::string& name) {
    std::string letters = lowerCase(name);
    std::erase_if(letters, [](char c) { return c == '-' || c == '_'; });
    return letters;
}

/// The fewest letters to add, drop, replace or swap with the next, to turn one word into the other.
std::size_t editDistance(const std::string& a, const std::string& b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    std::vector<std::size_t> above = row;
    for (std::size_t i = 1; i <= a.size(); ++i) {
        const std::vector<std::size_t> twoAbove = std::exchange(above, row);
        row[0] = i;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
            const bool isSwap = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
            if (isSwap) row[j] = std::min(row[j], twoAbove[j - 2] + 1);
        }
    }
    return row.back();
}

}  // namespace

std::string suggestionFor(const std::string& typed, const std::vector<std::string>& names) {
    constexpr std::size_t kLongestWord = 64;
    const std::string word = bareLetters(typed.substr(0, kLongestWord));
    std::string suggestion;
    std::size_t least = word.size() / 3 + 1;
    for (const std::string& name : names) {
        const std::string letters = bareLetters(name);
        std::size_t distance = editDistance(word, letters);
        // As "omega" for "omega-matter", or "boxsize" for "box".
        const bool startsAlike =
            std::min(word.size(), letters.size()) >= 3 && (letters.starts_with(word) || word.starts_with(letters));
        if (startsAlike) distance = std::min(distance, word.size() / 3);
        if (distance >= least) continue;
        least = distance;
        suggestion = "; did you mean " + name + "?";
    }
    return suggestion;
}

}  // namespace isohalo
