// How Python calls the library: without the GIL, one call at a time, and open to Ctrl-C.
#pragma once

#include <nanobind/nanobind.h>

#include <mutex>

#include "isohalo/finder.hpp"

namespace isohalo::python {

/// Held during each call into the library. HDF5 and the back ends serve one thread at a time, so calls take turns;
/// the GIL goes first, as the call that is running may need it to report.
class LibraryCall {
private:
    static std::recursive_mutex& turn();

    nanobind::gil_scoped_release released_;
    std::lock_guard<std::recursive_mutex> lock_{turn()};
};

/// Hands a run's reports to a Python object's notice() and progress(). An exception there, or a signal, ends the run.
class PythonObserver : public Observer {
public:
    explicit PythonObserver(nanobind::handle listener) : listener_(listener) {}
    void notice(std::string_view message) override;
    void progress(std::string_view stage, double fraction) override;

private:
    nanobind::handle listener_;
};

/// Paths need not be UTF-8, and messages quote them.
nanobind::str toText(std::string_view text);

nanobind::dict describeSummary(const Summary& summary);

/// Adds the module's exception classes, and makes the library's errors raise them.
void bindErrors(nanobind::module_& module);

}  // namespace isohalo::python
