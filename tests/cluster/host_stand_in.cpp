// STAND_IN_FLOCK      flock fails with this errno
// STAND_IN_CGROUPS    the folder under which /proc/self/cgroup and /sys/fs/cgroup are found
// STAND_IN_FSYNC      fsync never returns
// STAND_IN_THREADS    tells of each thread that OpenMP starts
#include <pthread.h>
#include <sys/file.h>

#include <cerrno>

#include "stand_in.hpp"

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name): the system's names
extern "C" {

int flock(int descriptor, int operation) noexcept {
    if (setting("STAND_IN_FLOCK").empty()) return hiddenBy(flock, __func__)(descriptor, operation);
    tell("flock");
    errno = std::stoi(setting("STAND_IN_FLOCK"));
    return -1;
}

std::FILE* fopen64(const char* path, const char* mode) {
    std::string name = path;
    if (name == "/proc/self/cgroup" || name.starts_with("/sys/fs/cgroup/")) name = setting("STAND_IN_CGROUPS") + name;
    return hiddenBy(fopen64, __func__)(name.c_str(), mode);
}

int fsync(int descriptor) {
    if (!setting("STAND_IN_FSYNC").empty()) hang("fsync");
    return hiddenBy(fsync, __func__)(descriptor);
}

int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*), void* argument) noexcept {
    Dl_info owner{};
    dladdr(reinterpret_cast<void*>(body), &owner);
    if (!setting("STAND_IN_THREADS").empty() && std::string(owner.dli_fname).find("omp.so") != std::string::npos)
        tell("OpenMP thread");
    return hiddenBy(pthread_create, __func__)(thread, attributes, body, argument);
}
}
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
