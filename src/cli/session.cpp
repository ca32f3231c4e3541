#include "cli/session.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace isohalo::cli {
namespace {

constexpr int kBarWidth = 30;
constexpr double kRedrawSeconds = 0.1;
constexpr const char* kEraseLine = "\r\x1b[K";

/// A closed standard error must not end the run.
void say(const std::string& text) { std::fputs(text.c_str(), stderr); }

}  // namespace

Session::Session(Ranks& ranks, bool quiet, bool json)
    : ranks_(ranks),
      speaks_(!quiet && ranks.rank() == 0),
      printsText_(speaks_ && !json),
      drawsBar_(speaks_ && isatty(STDERR_FILENO) != 0) {}

void Session::notice(std::string_view message) {
    if (!speaks_ || !noticed_.emplace(message).second) return;
    eraseBar();
    say(fmt::format("note: {}\n", message));
}

void Session::progress(std::string_view stage, double fraction) {
    const double seconds = elapsedSeconds();
    if (!drawsBar_ || seconds < nextDrawSeconds_) return;
    nextDrawSeconds_ = seconds + kRedrawSeconds;
    const double done = std::clamp(fraction, 0.0, 1.0);
    const std::string filled(static_cast<std::size_t>(done * kBarWidth), '#');
    say(fmt::format("{}[{:.<{}}] {:3.0f}%  {:.0f} s  {}", kEraseLine, filled, kBarWidth, 100 * done, seconds, stage));
    barIsShown_ = true;
}

void Session::printNow(const std::string& line) {
    if (!printsText_) return;
    eraseBar();
    std::puts(line.c_str());
    std::fflush(stdout);
}

RunOptions Session::attach(RunOptions run) {
    run.observer = this;
    run.ranks = &ranks_;
    return run;
}

void Session::eraseBar() {
    if (barIsShown_) say(kEraseLine);
    barIsShown_ = false;
}

}  // namespace isohalo::cli
