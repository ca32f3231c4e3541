#include "python/in_situ.hpp"

#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>

#include "backend/devices.hpp"
#include "backend/gpu_info.hpp"
#include "core/portable.hpp"
#include "insitu/together.hpp"
#include "isohalo/in_situ.hpp"
#include "options/keywords.hpp"
#include "python/arrays.hpp"
#include "python/calls.hpp"

namespace isohalo::python {

namespace nb = nanobind;

namespace {

using Communicator = std::optional<int>;

/// A label for each of a rank's particles.
struct LabelArray {
    LabelArray(std::size_t rows, bool onGpu) : count(rows) {
        const std::size_t bytes = std::max<std::size_t>(count, 1) * sizeof(i64);
        if (!onGpu) {
            memory = std::shared_ptr<void>(operator new(bytes), [](void* done) { operator delete(done); });
            return;
        }
        if (const std::string reason = gpu::whyNoGpu(); !reason.empty())
            throw InputError("the labels cannot go to a GPU: " + reason);
        gpu = gpu::currentGpu();
        memory = gpu::allocateForCaller(bytes);
    }
    [[nodiscard]] i64* data() const { return static_cast<i64*>(memory.get()); }

    std::size_t count;
    std::optional<int> gpu;
    std::shared_ptr<void> memory;
};

/// A NumPy array, or on a GPU a capsule of DLPack.
nb::object exportLabels(nb::handle self) {
    const auto& labels = nb::cast<const LabelArray&>(self);
    if (!labels.gpu)
        return nb::cast(nb::ndarray<nb::numpy, i64>(labels.data(), {labels.count}, self), nb::rv_policy::reference);
    return nb::cast(nb::ndarray<i64>(labels.data(), {labels.count}, self, {}, nb::dtype<i64>(), nb::device::cuda::value,
                                     *labels.gpu),
                    nb::rv_policy::reference);
}

/// One rank's side of a call, from the attributes of the package's `Call`.
class OwnCall {
public:
    explicit OwnCall(nb::handle call)
        : communicator_(nb::cast<Communicator>(call.attr("communicator"))), observer_(call.attr("listener")) {
        insitu::prepareAlone(communicator_, [&] {
            const ArrayViews& views = views_.emplace(nb::cast<nb::dict>(call.attr("arrays")));
            particles = {views.particles, views.callersGpu.has_value()};
            stream_ = reinterpret_cast<void*>(
                nb::cast<std::uintptr_t>(call.attr("stream")));  // NOLINT(performance-no-int-to-ptr)
            labels.onGpu = nb::cast<bool>(call.attr("labels_on_gpu"));
            for (const nb::handle name : call.attr("labels")) {
                LabelArray array(particles.arrays.count, labels.onGpu);
                (nb::cast<std::string>(name) == "Group" ? labels.group : labels.subhalo) = array.data();
                filled[name] = std::move(array);
            }
        });
    }

    void prepare(const std::function<void()>& work) const { insitu::prepareAlone(communicator_, work); }
    void place(insitu::Options& options) {
        options.communicator = communicator_;
        options.stream = stream_;
        options.run.observer = &observer_;
    }

    insitu::Particles particles;
    insitu::Labels labels;
    nb::dict filled;  ///< the LabelArrays, by name

private:
    Communicator communicator_;
    PythonObserver observer_;
    std::optional<ArrayViews> views_;
    void* stream_ = nullptr;
};

insitu::Options optionsFrom(const Settings& settings) {
    return {.input = settings.input, .finder = settings.finder, .run = settings.run};
}

/// Returns the share, the summary, the labels, and the first row and the total of each table.
nb::tuple findOwn(const std::string& name, nb::handle given, const Keywords& keywords,
                  const std::filesystem::path& output, int files, int number, bool force) {
    OwnCall call(given);
    insitu::Options options;
    call.prepare([&] { options = optionsFrom(settingsOf(name, keywords)); });
    call.place(options);
    insitu::Result result;
    {
        const LibraryCall turn;
        result = (name == "find" ? insitu::find : insitu::fof)(call.particles, options, call.labels,
                                                               {output, files, number, force});
    }
    nb::dict rows;
    for (const auto& [table, held] : result.share.rows) rows[table.c_str()] = nb::make_tuple(held.first, held.total);
    return nb::make_tuple(std::move(result.share.catalogue), describeSummary(result.summary), call.filled, rows);
}

/// Returns the frame's number, time, kind and path, the summary and the labels.
nb::tuple takeStep(insitu::Tracker& tracker, nb::handle given, std::optional<double> scaleFactor,
                   std::optional<double> time, std::optional<double> softening, std::optional<int> number, bool full) {
    OwnCall call(given);
    insitu::Step step;
    {
        const LibraryCall turn;
        call.place(tracker.options());
        step = tracker.step(call.particles, {scaleFactor, time, softening, number, full}, call.labels);
    }
    return nb::make_tuple(step.number, step.frame.time, step.frame.full, step.frame.catalogue,
                          describeSummary(step.summary), call.filled);
}

/// Takes the place of a collective call on a rank that has failed in Python.
void tellOtherRanks(Communicator communicator, const std::string& cause, bool isBadInput) {
    try {
        insitu::runTogether(communicator, [&](Ranks& /*ranks*/) {
            if (isBadInput) throw InputError(cause);
            throw Error(cause);
        });
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): Python raises its own
    }
}

}  // namespace

void bindInSitu(nb::module_& module) {
    nb::class_<LabelArray>(module, "LabelArray")
        .def_ro("count", &LabelArray::count)
        .def_ro("gpu", &LabelArray::gpu)
        .def("address", [](const LabelArray& labels) { return reinterpret_cast<std::uintptr_t>(labels.data()); })
        .def("export", exportLabels);
    nb::class_<insitu::Tracker>(module, "Tracker")
        .def("__init__",
             [](insitu::Tracker* self, const std::filesystem::path& folder, const Keywords& keywords, int statesKept) {
                 const Settings settings = settingsOf("track", keywords);
                 new (self) insitu::Tracker(folder, optionsFrom(settings), settings.track, statesKept);
             })
        .def("step", takeStep, nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg().none(), nb::arg().none(),
             nb::arg());
    module.def("find_own", findOwn);
    module.def("gather", insitu::gather, nb::arg(), nb::arg().none(), nb::arg().none(), nb::call_guard<LibraryCall>());
    module.def(
        "meet", [](Communicator communicator) { insitu::runTogether(communicator, [](Ranks& /*ranks*/) {}); },
        nb::arg().none(), nb::call_guard<LibraryCall>());
    module.def("tell_other_ranks", tellOtherRanks, nb::arg().none(), nb::arg(), nb::arg(),
               nb::call_guard<LibraryCall>());
}

}  // namespace isohalo::python
