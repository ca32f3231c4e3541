#include "ranks/deadline.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cstdlib>
#include <mutex>
#include <optional>
#include <thread>

namespace isohalo {
namespace {

struct Alarm {
    std::mutex mutex;
    std::optional<std::chrono::duration<double>> due;
    std::string cause;
};

/// Never destroyed, since the watchdog runs on while the process exits.
Alarm& theAlarm() {
    static Alarm& alarm = *new Alarm;
    return alarm;
}

std::chrono::duration<double> steadyTime() { return std::chrono::steady_clock::now().time_since_epoch(); }

std::optional<std::string> causeIfDue() {
    Alarm& alarm = theAlarm();
    const std::lock_guard lock(alarm.mutex);
    if (!alarm.due || steadyTime() < *alarm.due) return {};
    return alarm.cause;
}

}  // namespace

double deadlineSeconds() {
    constexpr double kUsualSeconds = 20;
    const char* text = std::getenv("ISOHALO_DEADLINE");
    if (text == nullptr || *text == 0) return kUsualSeconds;
    char* end = nullptr;
    const double seconds = std::strtod(text, &end);
    if (*end == 0 && seconds > 0) return seconds;
    throw InputError(fmt::format("ISOHALO_DEADLINE is '{}', but must be a positive number of seconds", text));
}

void watchdog::start(std::function<void(const std::string&)> onExpiry) {
    std::thread([onExpiry = std::move(onExpiry)] {
        std::optional<std::string> cause;
        while (!(cause = causeIfDue())) std::this_thread::sleep_for(std::chrono::milliseconds(250));
        onExpiry(*cause);
    }).detach();
}

void watchdog::arm(double seconds, std::string cause) {
    Alarm& alarm = theAlarm();
    const std::lock_guard lock(alarm.mutex);
    alarm.due = steadyTime() + std::chrono::duration<double>(seconds);
    alarm.cause = std::move(cause);
}

void watchdog::disarm() {
    Alarm& alarm = theAlarm();
    const std::lock_guard lock(alarm.mutex);
    alarm.due.reset();
}

}  // namespace isohalo
