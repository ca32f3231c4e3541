#include "ranks/launcher.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <cstring>
#include <optional>

#include "isohalo/error.hpp"

namespace isohalo {
namespace {

/// The variables that one launcher sets. Null for what it does not tell.
struct LauncherVariables {
    const char* sign;
    const char* rank;
    const char* size;
    const char* localSize;
    bool isSetBySlurm;
};

/// A launcher comes before those that it may run within. SLURM_NTASKS would not do: a batch script has it without srun.
constexpr std::array<LauncherVariables, 8> kLaunchers{{
    {"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", nullptr, false},
    {"MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", nullptr, false},
    {"MPI_LOCALNRANKS", "PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS", false},  // Hydra, of MPICH and Intel MPI
    {"PMI_SIZE", "PMI_RANK", "PMI_SIZE", nullptr, true},
    {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS", nullptr, true},
    {"PALS_RANKID", "PALS_RANKID", nullptr, "PALS_LOCAL_SIZE", false},
    {"PMIX_RANK", "PMIX_RANK", nullptr, nullptr, true},
    {"PMI_RANK", "PMI_RANK", nullptr, nullptr, true},
}};

std::optional<int> integerIn(const char* variable) {
    const char* text = variable != nullptr ? std::getenv(variable) : nullptr;
    int number = 0;
    if (text == nullptr || std::from_chars(text, text + std::strlen(text), number).ec != std::errc()) return {};
    return number;
}

bool hasTerminal() {
    const int terminal = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (terminal >= 0) close(terminal);
    return terminal >= 0;
}

/// The shell of `srun --pty` is the first task of a step, so what is typed there inherits the step's variables, with no
/// other task to join. An srun that is typed there hands SLURM_PTY_PORT on to its tasks, but not the terminal.
bool isInSlurmShell() {
    if (std::getenv("SLURM_PTY_PORT") == nullptr || integerIn("SLURM_PROCID").value_or(0) > 0) return false;
    const std::optional<int> task = integerIn("SLURM_TASK_PID");
    return !task || (*task != getpid() && hasTerminal());
}

Launch launchOf(const LauncherVariables& launcher) {
    const int rank = integerIn(launcher.rank).value_or(0);
    const std::optional<int> size = integerIn(launcher.size);
    const int least = size.value_or(std::max(rank + 1, integerIn(launcher.localSize).value_or(1)));
    return {launcher.sign, rank, least, !size || least > 1};
}

}  // namespace

Launch detectLaunch() {
    const std::string_view asked = choiceIn("ISOHALO_LAUNCHER", {"auto", "mpi", "none"});
    if (asked == "none") return {};
    if (asked == "mpi") return {"ISOHALO_LAUNCHER", 0, 1, true};
    const bool isInShell = isInSlurmShell();
    for (const LauncherVariables& launcher : kLaunchers) {
        if (integerIn(launcher.sign) && !(launcher.isSetBySlurm && isInShell)) return launchOf(launcher);
    }
    return {};
}

std::string_view choiceIn(const char* variable, std::initializer_list<std::string_view> choices) {
    const char* text = std::getenv(variable);
    if (text == nullptr || *text == 0) return *choices.begin();
    const auto* found = std::ranges::find(choices, text);
    if (found != choices.end()) return *found;
    throw InputError(fmt::format("{} is '{}', but must be one of {}", variable, text, fmt::join(choices, ", ")));
}

}  // namespace isohalo
