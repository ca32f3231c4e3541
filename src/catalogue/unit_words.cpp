#include "catalogue/unit_words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "core/math.hpp"
#include "core/text.hpp"
#include "io/units.hpp"

namespace isohalo {
namespace {

constexpr std::array<std::string_view, 9> kUnitSymbols{"Msun", "Mpc", "kpc", "km", "cm", "K", "Gyr", "yr", "s"};

double snappedToPowerOfTen(double factor) { return io::powerOfTenMeantBy(factor).value_or(factor); }

struct UnitProduct {
    const UnitScales& scales;
    double factor = 1;
    std::array<int, kUnitSymbols.size()> exponents{};

    void multiply(double number, std::string_view symbol, int power) {
        factor *= math::pow(number, power);
        const auto* known = std::ranges::find(kUnitSymbols, symbol);
        if (known != kUnitSymbols.end()) exponents[known - kUnitSymbols.begin()] += power;
    }

    void multiplyByWord(std::string_view word, int power) {
        if (word.ends_with("length") && scales.lengthInCm > 0) {
            const double kpc = snappedToPowerOfTen(scales.lengthInCm / io::kKpcInCm);
            multiply((kpc < 1000 ? kpc : kpc / 1000) / scales.h, kpc < 1000 ? "kpc" : "Mpc", power);
        } else if (word == "mass" && scales.massInG > 0) {
            multiply(snappedToPowerOfTen(scales.massInG / io::kSunInG) / scales.h, "Msun", power);
        } else if (word == "velocity" && scales.velocityInCmPerS > 0) {
            multiply(scales.velocityInCmPerS / io::kKmInCm, "km", power);
            multiply(1, "s", -power);
        } else {
            multiply(1, word, power);
        }
    }

    void multiplyByWords(std::string_view words, int power) {
        for (int sign = 1; !words.empty();) {
            const std::size_t closing = trim(words).starts_with('(') ? words.find(')') : 0;
            const std::size_t end = std::min(words.find_first_of("*/", closing), words.size());
            const std::size_t caret = std::min(words.find('^', closing), end);
            int exponent = 1;
            if (caret < end) std::from_chars(words.data() + caret + 1, words.data() + end, exponent);
            const std::string_view base = trim(words.substr(0, caret));
            if (base.starts_with('(') && base.ends_with(')')) {
                multiplyByWords(base.substr(1, base.size() - 2), power * sign * exponent);
            } else {
                multiplyByWord(base, power * sign * exponent);
            }
            sign = end < words.size() && words[end] == '/' ? -1 : 1;
            words.remove_prefix(std::min(end + 1, words.size()));
        }
    }
};

}  // namespace

std::string unitExpression(std::string_view words, const UnitScales& scales) {
    UnitProduct product{scales};
    product.multiplyByWords(words, 1);
    std::string text = fmt::format("{:.12g}", product.factor);
    for (std::size_t k = 0; k < kUnitSymbols.size(); ++k) {
        const int exponent = product.exponents[k];
        if (exponent != 0) text += fmt::format("*{}", kUnitSymbols[k]);
        if (exponent != 0 && exponent != 1) text += fmt::format("**{}", exponent);
    }
    return text.starts_with("1*") ? text.substr(2) : text;
}

std::string frameOf(std::string_view column, std::string_view words) {
    if (words.find("comoving") != std::string_view::npos) return "comoving";
    if (words == "velocity * a") return "peculiar * a";
    if (words == "velocity" && column.ends_with("Vel")) return "peculiar";
    if (words == "as stored") return "as stored";
    return words == "1" || words.empty() ? "none" : "physical";
}

}  // namespace isohalo
