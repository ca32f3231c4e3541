#pragma once

#include <memory>

#include "isohalo/options.hpp"

namespace isohalo {

/// Gives the calling thread threadsFor(run) OpenMP threads, which stop spinning once one of them has to share its
/// core. The calling program has its own settings back afterwards. Scopes may nest.
class ThreadScope {
public:
    explicit ThreadScope(const RunOptions& run);
    ThreadScope(const ThreadScope&) = delete;
    ThreadScope& operator=(const ThreadScope&) = delete;
    ~ThreadScope();

private:
    class SpinWatch;

    int threadsBefore_;
    std::unique_ptr<SpinWatch> watch_;
};

}  // namespace isohalo
