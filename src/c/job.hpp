// What an isohalo_job holds, and how its notes become a call of the library.
#pragma once

#include "isohalo/in_situ.hpp"
#include "options/keywords.hpp"

namespace isohalo::c {

/// An array as the caller has described it, unchecked.
struct NotedArray {
    const void* data;
    int scalar, columns;
    std::int64_t rowStride, columnStride;
};

/// What the setters have been told.
struct Notes {
    std::optional<int> communicator;
    void* stream = nullptr;
    void (*hear)(const char*, void*) = nullptr;
    void* context = nullptr;
    Keywords keywords;
    std::int64_t count = 0;
    int memory = 0;
    std::map<std::string, NotedArray> arrays;
    std::int64_t *groups = nullptr, *subhalos = nullptr;
    int labelMemory = 0;
    const char* fault = nullptr;  ///< of a setter, for the next search to report
};

/// These are collective, and throw as the library does.
class Job {
public:
    void find(bool withSubhalos);
    void track(const char* folder, bool full);

    Notes notes;
    insitu::Share share;
    std::map<std::string, std::int64_t> counts;

private:
    void record(const Summary& summary);

    std::optional<insitu::Tracker> tracker_;
    std::string trackedFolder_;
};

}  // namespace isohalo::c
