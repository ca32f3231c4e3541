// Ranks end a failed job by agreeing on it at their next collective call. A rank that is stuck in NCCL or in a file
// system never makes that call, so the one that failed waits only until a deadline.
#pragma once

#include <functional>
#include <string>

#include "isohalo/error.hpp"

namespace isohalo {

/// A failure that may be only the echo of another rank's, as when a peer has closed its connections.
class LostPeer : public Error {
public:
    using Error::Error;
};

/// The exit code that Ranks::fail() takes for a LostPeer. Any other failure is reported first; alone, it means 1.
inline constexpr int kLostPeerCode = -1;

/// How long a failed rank waits for the others: ISOHALO_DEADLINE, else 20. Throws InputError at a bad value.
double deadlineSeconds();

/// A rank that only lost a peer waits for two deadlines, so that the peer can tell the cause first.
inline double patienceFactor(bool lostPeer) { return lostPeer ? 2 : 1; }

/// A thread that hears of a rank that is itself stuck. The library never ends a process, so there is none until a
/// program starts it.
namespace watchdog {
/// `onExpiry` gets the cause, on the watchdog's own thread.
void start(std::function<void(const std::string&)> onExpiry);
/// Replaces the alarm before, if any.
void arm(double seconds, std::string cause);
void disarm();
}  // namespace watchdog

}  // namespace isohalo
