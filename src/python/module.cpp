// isohalo._core: the library's calls, bare. The package beside this file gives them their Python form.
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "catalogue/reader.hpp"
#include "catalogue/unit_words.hpp"
#include "io/quantities.hpp"
#include "options/keywords.hpp"
#include "python/arrays.hpp"
#include "python/calls.hpp"
#include "python/in_situ.hpp"
#include "trees/links.hpp"

namespace isohalo::python {

namespace nb = nanobind;

namespace {

nb::dict describeSnapshot(const OpenSnapshot& snapshot) {
    const SnapshotInfo& info = snapshot.get().info();
    nb::list assumptions;
    for (const std::string& assumption : info.assumptions) assumptions.append(toText(withKeywords(assumption)));
    nb::dict described;
    described["counts"] = info.counts;
    described["box"] = info.sides();
    described["box_origin"] = info.corner();
    described["time"] = info.time;
    described["has_velocities"] = info.hasVelocities;
    described["assumptions"] = assumptions;
    return described;
}

nb::dict describeColumns(nb::handle catalogue) {
    nb::dict columns;
    for (const auto& [name, column] : nb::cast<const Catalogue&>(catalogue).columns()) {
        columns[name.c_str()] = nb::make_tuple(viewColumn(column, catalogue), column.unit, column.description);
    }
    return columns;
}

nb::dict describeAttributes(const Catalogue& catalogue) {
    nb::dict groups;
    for (const auto& [group, attributes] : catalogue.attributes()) {
        nb::dict values;
        for (const auto& [name, value] : attributes) {
            const auto* text = std::get_if<std::string>(&value);
            values[toText(name)] = text != nullptr ? toText(*text) : nb::cast(value);
        }
        groups[toText(group)] = values;
    }
    return groups;
}

/// Runs fof, find or stream. Returns the catalogue and the summary.
nb::tuple runFinder(const std::string& name, nb::handle source, const Keywords& keywords, nb::handle listener) {
    Settings settings = settingsOf(name, keywords);
    PythonObserver observer(listener);
    settings.run.observer = &observer;
    const OpenSnapshot opened(source, settings.input, settings.run);
    Catalogue catalogue;
    Summary summary;
    {
        const LibraryCall call;
        Snapshot& snapshot = opened.get();
        if (name == "stream") {
            summary = stream(snapshot, catalogue, settings.stream, settings.finder, settings.run);
        } else if (name == "find") {
            summary = find(snapshot, catalogue, settings.finder, settings.run);
        } else {
            summary = fof(snapshot, catalogue, settings.finder, settings.run);
        }
    }
    return nb::make_tuple(std::move(catalogue), describeSummary(summary));
}

/// Returns the catalogues' paths by time, and the summary.
nb::tuple runTracker(const std::vector<std::filesystem::path>& snapshots, const std::filesystem::path& folder,
                     const Keywords& keywords, nb::handle listener) {
    Settings settings = settingsOf("track", keywords);
    PythonObserver observer(listener);
    settings.run.observer = &observer;
    TrackSummary result;
    {
        const LibraryCall call;
        result = track(snapshots, folder, settings.track, settings.input, settings.finder, settings.run);
    }
    std::vector<std::filesystem::path> catalogues;
    for (const TrackedFrame& frame : result.frames) catalogues.push_back(frame.catalogue);
    return nb::make_tuple(catalogues, describeSummary(result.summary));
}

void bindModule(nb::module_& module) {
    module.attr("version") = ISOHALO_VERSION;
    module.attr("has_cuda") = ISOHALO_HAS_CUDA != 0;
    bindErrors(module);
    nb::class_<OpenSnapshot>(module, "Snapshot")
        .def("__init__",
             [](OpenSnapshot* self, nb::handle source, const Keywords& keywords) {
                 new (self) OpenSnapshot(source, settingsOf("read", keywords).input);
             })
        .def("describe", describeSnapshot)
        .def("read", &OpenSnapshot::read)
        .def("quantity", &OpenSnapshot::quantity)
        .def("dataset", &OpenSnapshot::dataset);
    std::vector<std::string> quantities(kQuantityCount);
    for (int index = 0; index < kQuantityCount; ++index)
        quantities[index] = io::keywordOf(static_cast<Quantity>(index));
    module.attr("quantities") = quantities;
    nb::class_<Catalogue>(module, "Catalogue")
        .def("columns", describeColumns)
        .def("attributes", describeAttributes)
        .def("save", saveCatalogue, nb::call_guard<LibraryCall>());
    module.def(
        "load", [](const std::filesystem::path& path) { return loadCatalogue(path); }, nb::call_guard<LibraryCall>());
    module.def(
        "load_columns",
        [](const std::filesystem::path& path, const std::vector<std::string>& columns) {
            return loadCatalogue(path, columns);
        },
        nb::call_guard<LibraryCall>());
    module.def(
        "outline", [](const std::filesystem::path& path) { return outlineCatalogue(path).catalogue; },
        nb::call_guard<LibraryCall>());
    module.def("frames_in", trees::framesIn, nb::call_guard<LibraryCall>());
    module.def(
        "link_frames",
        [](const std::vector<std::filesystem::path>& paths) { return trees::tabulateLinks(trees::Series(paths)); },
        nb::call_guard<LibraryCall>());
    module.def("swap_gpu", swapGpu);
    module.def("unit_attributes", [](const std::string& name, const std::string& words, double lengthInCm,
                                     double massInG, double velocityInCmPerS, double h) {
        return nb::make_tuple(unitExpression(words, {lengthInCm, massInG, velocityInCmPerS, h}), frameOf(name, words));
    });
    module.def("run", runFinder);
    module.def("track", runTracker);
    bindInSitu(module);
}

}  // namespace
}  // namespace isohalo::python

NB_MODULE(_core, module) { isohalo::python::bindModule(module); }
