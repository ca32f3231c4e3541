#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <optional>

#include "catalogue/atomic_file.hpp"
#include "cli/command.hpp"

namespace isohalo::cli {
namespace {

/// The drawing program's first argument is where a build folder keeps the package.
constexpr const char* kDrawingProgram = R"(import sys
sys.path[0] = sys.argv[1]
try:
    from isohalo.plot._command import main
except ImportError as error:
    sys.exit(f'isohalo: error: plot needs the package that `pip install ".[plot]"` gives {sys.executable} ({error})')
sys.exit(main(sys.argv[2:]))
)";

/// pip puts the command beside its environment's Python.
std::string choosePython(const std::filesystem::path& ownFolder) {
    if (const char* chosen = std::getenv("ISOHALO_PYTHON")) return chosen;
    std::error_code ignored;
    return std::filesystem::exists(ownFolder / "python3", ignored) ? (ownFolder / "python3").string() : "python3";
}

/// Returns the exit code.
int runDrawingProgram(const std::vector<std::string>& settings) {
    std::error_code ignored;
    const std::filesystem::path ownFolder = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
    std::vector<std::string> words{choosePython(ownFolder), "-c", kDrawingProgram, (ownFolder / "python").string()};
    words.insert(words.end(), settings.begin(), settings.end());
    std::vector<char*> line(words.size() + 1, nullptr);
    for (std::size_t i = 0; i < words.size(); ++i) line[i] = words[i].data();
    pid_t child = 0;
    if (const int error = posix_spawnp(&child, line[0], nullptr, nullptr, line.data(), environ); error != 0) {
        throw Error(
            fmt::format("plot cannot run {} ({}); name a Python in ISOHALO_PYTHON", line[0], std::strerror(error)));
    }
    int status = 0;
    while (waitpid(child, &status, 0) < 0) {
        if (errno != EINTR) throw Error(fmt::format("plot lost track of {} ({})", line[0], std::strerror(errno)));
    }
    if (!WIFEXITED(status)) throw Error(fmt::format("{} was ended by signal {}", line[0], WTERMSIG(status)));
    return WEXITSTATUS(status);
}

class PlotCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"plot", "Pictures of a catalogue, or of merger trees",
                "isohalo plot fof_subhalo_tab_042.0.hdf5 snapshot_042.hdf5\n"
                "isohalo plot fof_subhalo_tab_042.0.hdf5 --kind mass-function --sigma8 0.83 -o masses.pdf\n"
                "isohalo plot fof_subhalo_tab_042.0.hdf5 snapshot_042.hdf5 --kind components --row 0\n"
                "isohalo plot trees --row 3 -o tree.png\n"
                "isohalo plot trees --kind mass-history"};
    }

    OptionList declare() override {
        OptionList options;
        options.add("CATALOGUE", catalogue_, "A catalogue, or the folder that track wrote");
        options.add("SNAPSHOT", snapshot_, "Its snapshot, for the pictures of particles").isOptional = true;
        options.section = "Picture";
        options.add(
            "--kind overview|projection|group|components|mass-function|stellar-mass-function|stellar-halo-mass|tree|"
            "mass-history",
            kind_, "What to draw");
        options.add("--row N", row_,
                    "The group [that with the most subhalos], or the last subhalo of a tree [0] or a history");
        options.add("--axis x|y|z", axis_, "The line of sight");
        options.add("--sigma8 S", sigma8_, "Of the run, for the fit to the mass function [0.81]");
        options.add("--n-s N", spectralIndex_, "The run's spectral index, for the same [0.965]");
        options.section = "Output";
        options.add("-o,--output PATH", output_, "A .png, .pdf or .svg file");
        options.add("--force", force_, "Replace output that exists");
        return options;
    }

    Report run(Session& session) override {
        const std::string ending = output_.extension().string();
        if (ending != ".png" && ending != ".pdf" && ending != ".svg") {
            throw InputError(fmt::format("cannot write {}: a picture ends in .png, .pdf or .svg", output_.string()));
        }
        if (sigma8_ && *sigma8_ <= 0) throw InputError("--sigma8 must be above 0");
        if (session.isFirstRank()) draw(ending.substr(1));
        Report report;
        report.field("output", output_.string());
        report.line("picture", output_.string());
        return report;
    }

private:
    void draw(const std::string& format) const {
        AtomicFile file(output_, force_);
        const int inherited = ::open(file.workingPath().c_str(), O_WRONLY);
        if (inherited < 0) throw Error(fmt::format("cannot write {}: {}", output_.string(), std::strerror(errno)));
        const auto text = [](const auto& value) { return value ? fmt::format("{}", *value) : ""; };
        const int code = runDrawingProgram({"catalogue=" + catalogue_.string(), "snapshot=" + snapshot_.string(),
                                            "kind=" + kind_, "row=" + text(row_), "axis=" + axis_,
                                            "sigma8=" + text(sigma8_), "n_s=" + text(spectralIndex_),
                                            "format=" + format, fmt::format("descriptor={}", inherited)});
        ::close(inherited);
        if (code != 0) throw FailedElsewhere(code);  // the drawing program has said why
        file.commit();
    }

    std::filesystem::path catalogue_;
    std::filesystem::path snapshot_;
    std::filesystem::path output_ = "isohalo.png";
    std::string kind_ = "overview";
    std::string axis_ = "z";
    std::optional<std::int64_t> row_;
    std::optional<double> sigma8_;
    std::optional<double> spectralIndex_;
    bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> plotCommand() { return std::make_unique<PlotCommand>(); }

}  // namespace isohalo::cli
