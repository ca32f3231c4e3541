// The functions of isohalo/isohalo.h. No exception leaves them.
#include <fmt/core.h>

#include <cmath>
#include <new>

#include "c/job.hpp"
#include "isohalo/isohalo.h"

// NOLINTBEGIN(readability-identifier-naming): C's names

struct isohalo_job : isohalo::c::Job {
    std::string error;
};

namespace {

using namespace isohalo;

static_assert(static_cast<int>(Scalar::float64) == ISOHALO_FLOAT64 &&
              static_cast<int>(Scalar::int32) == ISOHALO_INT32 && static_cast<int>(Scalar::uint64) == ISOHALO_UINT64);

/// A fault waits for the next search, which reports it on all ranks.
template <class Write>
void takeNote(isohalo_job* job, const char* name, Write write) noexcept {
    if (job == nullptr) return;
    try {
        if (name != nullptr) return write(job->notes);
        job->notes.fault = "an option or an array was given without a name";
    } catch (const std::bad_alloc&) {
        job->notes.fault = "there was no memory to note an option or an array";
    }
}

template <class Search>
int statusOf(isohalo_job* job, Search search) noexcept {
    if (job == nullptr) return ISOHALO_BAD_INPUT;
    const auto failed = [job](int status, const char* cause) {
        job->notes.fault = nullptr;
        job->error = withKeywords(cause);
        return status;
    };
    try {
        job->error.clear();
        job->share = {};
        job->counts.clear();
        search();
        return ISOHALO_OK;
    } catch (const InputError& error) {
        return failed(ISOHALO_BAD_INPUT, error.what());
    } catch (const OutOfMemory& error) {
        return failed(ISOHALO_OUT_OF_MEMORY, error.what());
    } catch (const std::bad_alloc&) {
        return failed(ISOHALO_OUT_OF_MEMORY, "out of memory; give a budget with --memory");
    } catch (const std::exception& error) {
        return failed(ISOHALO_FAILED, error.what());
    } catch (...) {
        return failed(ISOHALO_FAILED, "the listener has thrown an exception");
    }
}

}  // namespace

const char* isohalo_version(void) { return ISOHALO_VERSION; }

isohalo_job* isohalo_create(void) { return new (std::nothrow) isohalo_job; }
void isohalo_destroy(isohalo_job* job) { delete job; }

void isohalo_set_communicator(isohalo_job* job, int communicator) {
    if (job != nullptr) job->notes.communicator = communicator;
}

void isohalo_set_stream(isohalo_job* job, void* stream) {
    if (job != nullptr) job->notes.stream = stream;
}

void isohalo_set_listener(isohalo_job* job, void (*hear)(const char*, void*), void* context) {
    if (job != nullptr) std::tie(job->notes.hear, job->notes.context) = std::pair(hear, context);
}

void isohalo_set_option(isohalo_job* job, const char* name, const char* value) {
    takeNote(job, name, [&](c::Notes& notes) {
        notes.keywords.erase(name);
        if (value != nullptr) notes.keywords.emplace(name, value);
    });
}

void isohalo_set_number(isohalo_job* job, const char* name, double value) {
    // An option that counts takes no exponent.
    const bool isWhole = value == std::floor(value) && std::abs(value) < 0x1p63;
    takeNote(job, name, [&](c::Notes& notes) {
        notes.keywords[name] = isWhole ? fmt::format("{:.0f}", value) : fmt::format("{}", value);
    });
}

void isohalo_set_particles(isohalo_job* job, int64_t count, int memory) {
    if (job == nullptr) return;
    job->notes.count = count;
    job->notes.memory = memory;
    job->notes.arrays.clear();
    isohalo_set_labels(job, nullptr, nullptr, ISOHALO_HOST);
}

void isohalo_set_array(isohalo_job* job, const char* name, const void* data, int scalar, int columns,
                       int64_t row_stride, int64_t column_stride) {
    takeNote(job, name, [&](c::Notes& notes) {
        notes.arrays[name] = {data, scalar, columns, row_stride, column_stride};
    });
}

void isohalo_set_labels(isohalo_job* job, int64_t* group, int64_t* subhalo, int memory) {
    if (job == nullptr) return;
    job->notes.groups = group;
    job->notes.subhalos = subhalo;
    job->notes.labelMemory = memory;
}

int isohalo_fof(isohalo_job* job) {
    return statusOf(job, [&] { job->find(false); });
}

int isohalo_find(isohalo_job* job) {
    return statusOf(job, [&] { job->find(true); });
}

int isohalo_track(isohalo_job* job, const char* folder, int full) {
    return statusOf(job, [&] { job->track(folder, full != 0); });
}

const char* isohalo_error(const isohalo_job* job) { return job != nullptr ? job->error.c_str() : "the job is null"; }

int64_t isohalo_count(const isohalo_job* job, const char* name) {
    if (job == nullptr || name == nullptr) return -1;
    const auto found = job->counts.find(name);
    return found != job->counts.end() ? found->second : -1;
}

const char* isohalo_column_name(const isohalo_job* job, int index) {
    if (job == nullptr || index < 0 || index >= std::ssize(job->share.catalogue.columns())) return nullptr;
    return std::next(job->share.catalogue.columns().begin(), index)->first.c_str();
}

int isohalo_column(const isohalo_job* job, const char* name, isohalo_rows* rows) {
    if (job == nullptr || name == nullptr || rows == nullptr || !job->share.catalogue.has(name))
        return ISOHALO_BAD_INPUT;
    const Column& column = job->share.catalogue.column(name);
    const auto [first, total] = job->share.rows.at(column.name.substr(0, column.name.find('/')));
    std::visit(
        [&, first = first, total = total]<class T>(const std::vector<T>& values) {
            *rows = {values.data(),
                     static_cast<int64_t>(column.rows()),
                     static_cast<int64_t>(first),
                     static_cast<int64_t>(total),
                     static_cast<int>(column.width),
                     static_cast<int>(scalarOf<T>())};
        },
        column.values);
    return ISOHALO_OK;
}

// NOLINTEND(readability-identifier-naming)
