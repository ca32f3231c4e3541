// What the preloaded libraries share. A variable of the environment turns each of their faults on.
#pragma once

#include <dlfcn.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <string>

inline std::string setting(const char* variable) {
    const char* text = std::getenv(variable);
    return text != nullptr ? text : "";
}

/// By these lines a test knows that its situation arose.
inline void tell(const std::string& event) { std::fputs(("stand-in: " + event + "\n").c_str(), stderr); }

[[noreturn]] inline void hang(const std::string& where) {
    tell("stuck in " + where);
    for (;;) pause();
}

/// The function that ours hides. `library` is for one that the program has loaded with dlopen.
template <class Function>
Function* hiddenBy(Function* /*ours*/, const char* name, const char* library = nullptr) {
    void* found = dlsym(RTLD_NEXT, name);
    return reinterpret_cast<Function*>(found != nullptr ? found : dlsym(dlopen(library, RTLD_NOW), name));
}
