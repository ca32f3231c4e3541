#include "python/calls.hpp"

#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>

#include "options/keywords.hpp"

namespace isohalo::python {

namespace nb = nanobind;

namespace {

template <class Failure>
void translateTo(nb::handle type) {
    const auto translate = [](const std::exception_ptr& thrown, void* pythonType) {
        try {
            std::rethrow_exception(thrown);
        } catch (const Failure& failure) {
            PyErr_SetObject(static_cast<PyObject*>(pythonType), toText(withKeywords(failure.what())).ptr());
        }
    };
    nb::register_exception_translator(translate, type.ptr());
}

}  // namespace

std::recursive_mutex& LibraryCall::turn() {
    static std::recursive_mutex mutex;
    return mutex;
}

void PythonObserver::notice(std::string_view message) {
    const nb::gil_scoped_acquire gil;
    listener_.attr("notice")(toText(withKeywords(message)));
}

void PythonObserver::progress(std::string_view stage, double fraction) {
    const nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    listener_.attr("progress")(toText(stage), fraction);
}

nb::str toText(std::string_view text) {
    return nb::steal<nb::str>(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace"));
}

nb::dict describeSummary(const Summary& summary) {
    nb::dict described;
    described["particles"] = summary.particles;
    described["groups"] = summary.groups;
    described["subhalos"] = summary.subhalos;
    described["link_length"] = summary.linkLength;
    described["device"] = summary.device;
    described["seconds"] = std::map<std::string, double>(summary.seconds.begin(), summary.seconds.end());
    described["counts"] = summary.counts;
    return described;
}

void bindErrors(nb::module_& module) {
    const nb::module_ errors = nb::module_::import_("isohalo._errors");
    module.attr("_errors") = errors;
    // The exception translator that is registered last is tried first.
    translateTo<Error>(errors.attr("Error"));
    translateTo<InputError>(errors.attr("InputError"));
    translateTo<OutOfMemory>(errors.attr("OutOfMemory"));
    translateTo<UnknownKeyword>(PyExc_TypeError);
}

}  // namespace isohalo::python
