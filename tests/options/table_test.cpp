#include "options/table.hpp"

#include <gtest/gtest.h>

#include <set>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

/// The defaults, but for the options that came after release 0.1, which get their former values.
Settings asInTheFirstRelease() {
    Settings settings;
    for (const Option& option : optionsOf(settings).all) {
        if (option.formerValue && option.formerValue != option.typed()) option.set(*option.formerValue);
    }
    return settings;
}

/// Gives an option some value other than its present one.
void change(const Option& option) {
    const std::string before = option.typed();
    std::vector<std::string> texts = splitList(option.valueName, '|');
    texts.insert(texts.end(), {"true", "false", "1", "2"});
    for (const std::string& text : texts) {
        try {
            option.set(text);
        } catch (const InputError&) {
            continue;
        }
        if (option.typed() != before) return;
    }
    FAIL() << "no other value was found for " << option.name();
}

TEST(Fingerprint, IsThatOfTheFirstRelease) {
    Settings settings = asInTheFirstRelease();
    EXPECT_EQ(fingerprintText(settings), "0 [] 0.2 0 0 32 0 false 12 12 3 0 0 0 20 0.5 false")
        << "a new option needs formerly(), with the value that gives the earlier results";
    settings.track.fullEvery = 4;
    settings.input.box = 25;
    settings.finder.types = {1, 4};
    settings.finder.linkLength = 0.125;
    settings.finder.density = DensityKind::phase;
    settings.finder.particles = true;
    EXPECT_EQ(fingerprintText(settings), "4 [1 4] 0.2 0.125 0 32 0 false 12 12 3 1 0 0 20 0.5 true");
}

TEST(Fingerprint, ChangesWithEveryScientificOptionAndNoOther) {
    const std::string usual = fingerprintText({});
    std::set<std::string> seen{usual};
    Settings settings;
    for (const Option& option : optionsOf(settings, "track").all) {
        // The first release's input options are in each snapshot's fingerprint; test_checkpoint.py changes those.
        if (option.section == "Input" && !option.formerValue) continue;
        settings = {};
        change(option);
        if (option.section == "Resources" || option.section == "Output") {
            EXPECT_EQ(fingerprintText(settings), usual) << option.name();
        } else {
            EXPECT_TRUE(seen.insert(fingerprintText(settings)).second) << option.name();
        }
    }
    EXPECT_GE(seen.size(), 1U + 17U);
}

TEST(Fingerprint, HasALaterOptionUnlessThatHasItsFormerValue) {
    enum class Shape { round, flat } shape = Shape::round;
    bool warm = true;
    std::vector<double> radii;
    int unmarked = 0;
    OptionList list;
    list.add("--shape round|flat", shape, "").formerly("flat");
    list.add("--no-warm", warm, "").formerly("true");
    list.add("--radii LIST", radii, "").formerly("");
    list.all.back().set("30,0.5");
    EXPECT_EQ(laterOptionsText(list), " --no-warm=false --radii=30,0.5 --shape=round");
    shape = Shape::flat;
    warm = false;
    radii.clear();
    EXPECT_EQ(laterOptionsText(list), "");
    list.add("--unmarked N", unmarked, "");
    EXPECT_EQ(laterOptionsText(list), " --unmarked=0");
}

TEST(Limits, RefuseWithTheOptionTheValueAndTheRule) {
    const auto refusal = [](auto&& spoil) -> std::string {
        Settings settings;
        spoil(settings);
        try {
            validate(settings.finder);
            validate(settings.stream);
            validate(settings.track);
            checkLimits({.input = settings.input});
        } catch (const InputError& error) {
            return error.what();
        }
        return "";
    };
    EXPECT_EQ(refusal([](Settings&) {}), "");
    EXPECT_EQ(refusal([](Settings& s) { s.finder.types = {1, 7}; }), "a type in --types is 7, but must be 0 to 6");
    EXPECT_EQ(refusal([](Settings& s) { s.finder.b = 0; }), "-b is 0, but must be a finite number above 0");
    EXPECT_EQ(refusal([](Settings& s) { s.finder.minBound = 1; }), "--min-bound is 1, but must be 2 or more");
    EXPECT_EQ(refusal([](Settings& s) { s.finder.minBound = 2; }), "");
    EXPECT_EQ(refusal([](Settings& s) { s.finder.theta = std::numeric_limits<double>::quiet_NaN(); }),
              "--theta is nan, but must be 0 to 1");
    EXPECT_EQ(refusal([](Settings& s) { s.stream.top = 1'000'001; }), "--top is 1000001, but must be 1 to 1000000");
    EXPECT_EQ(refusal([](Settings& s) { s.stream.sketchSize = 1023; }),
              "--sketch-size is 1023 bytes, but must be 1KiB to 8GiB");
    EXPECT_EQ(refusal([](Settings& s) { s.track.fullEvery = -1; }), "--full-every is -1, but must be 1 or more");
    EXPECT_EQ(refusal([](Settings& s) { s.input.box = -2; }), "--box: must be above 0 and finite, not -2");
}

}  // namespace
}  // namespace isohalo
