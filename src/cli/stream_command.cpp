#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "cli/catalogue_job.hpp"

namespace isohalo::cli {
namespace {

/// Bare x y z values from standard input or a named pipe.
class PositionPipe {
public:
    PositionPipe(const std::filesystem::path& path, const std::string& type)
        : name_(path == "-" ? "standard input" : path.string()), isWide_(type == "float64") {
        if (!isWide_ && !type.empty() && type != "float32") {
            throw InputError(fmt::format("--raw is {}, but a pipe must hold float32 or float64", type));
        }
        file_.reset(path == "-" ? fdopen(dup(STDIN_FILENO), "rb") : std::fopen(path.c_str(), "rb"));
        if (!file_) throw InputError(fmt::format("{}: {}", name_, std::strerror(errno)));
    }

    std::size_t read(std::span<double> into) {
        if (isWide_) return readRows(into);
        narrow_.resize(into.size());
        const std::size_t count = readRows(std::span(narrow_));
        std::copy_n(narrow_.begin(), 3 * count, into.begin());
        return count;
    }

private:
    template <class Real>
    std::size_t readRows(std::span<Real> into) {
        constexpr std::size_t kRowBytes = 3 * sizeof(Real);
        const std::size_t bytes = std::fread(into.data(), 1, into.size_bytes(), file_.get());
        if (std::ferror(file_.get()) != 0) throw InputError(fmt::format("{}: {}", name_, std::strerror(errno)));
        if (bytes % kRowBytes != 0) {
            throw InputError(
                fmt::format("{}: it ends within a particle of {} bytes; is --raw right?", name_, kRowBytes));
        }
        return bytes / kRowBytes;
    }

    std::string name_;
    bool isWide_;
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
    std::vector<float> narrow_;
};

void reportSketch(const Summary& summary, Report& report) {
    const auto count = [&](const char* name) { return withCommas(summary.counts.at(name)); };
    report.line("cells", fmt::format("{}, with a sketch of {} bytes", count("cells"), count("sketch_bytes")));
    report.line("error bound", summary.counts.contains("missed_cell_bound")
                                   ? fmt::format("counts are within {}; a cell that was missed holds at most {}",
                                                 count("count_error"), count("missed_cell_bound"))
                                   : "no count is too high, but any may be too low");
    if (summary.counts.contains("double_halos")) report.line("double halos", count("double_halos"));
    report.line("passes", count("passes"));
}

class StreamCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"stream", "The heaviest halos, without holding the snapshot",
                "isohalo stream snapdir_042 --top 10000 --memory 512MiB\n"
                "isohalo stream snapdir_042 --cells-only --velocity\n"
                "simulate | isohalo stream - --cells-only --box 1000 --cell 1"};
    }

    OptionList declare() override { return job_.declare("stream"); }

    Report run(Session& session) override {
        validate(options_);
        std::error_code unreadable;
        const bool isPipe = job_.input == "-" || std::filesystem::is_fifo(job_.input, unreadable);
        const Summary summary =
            isPipe ? runOnPipe(session) : job_.run(session, [this](auto& snapshot, auto& outputs, auto& run) {
                return stream(snapshot, outputs.catalogue(), options_, job_.settings.finder, run);
            });
        Report report;
        reportSummary(summary, job_.output, report);
        reportSketch(summary, report);
        return report;
    }

private:
    /// What the job needs of a snapshot, to name and check its output.
    class Placeholder : public Snapshot {
    public:
        [[nodiscard]] const SnapshotInfo& info() const override { return info_; }
        void read(int, std::uint64_t, std::size_t, const ParticleChunk&) override {
            throw Error("a pipe cannot be read again");
        }

    private:
        SnapshotInfo info_;
    };

    /// mpirun gives standard input to the first rank alone.
    Summary runOnPipe(Session& session) {
        if (!options_.cell) {
            options_.cell = 1;
            session.notice("the pipe's positions are taken to be in Mpc/h, with cells of 1; see --cell");
        }
        std::optional<PositionPipe> pipe;
        const PositionSource source = [&](std::span<double> into) -> std::size_t {
            if (!session.isFirstRank()) return 0;
            if (!pipe) pipe.emplace(job_.input, job_.settings.input.raw);
            return pipe->read(into);
        };
        Placeholder placeholder;
        return job_.run(session, placeholder, [&](Snapshot&, Outputs& outputs, const RunOptions& run) {
            if (job_.settings.finder.particles) throw InputError("a pipe has no groups to put particles in");
            const std::array sides = job_.settings.input.sides().value_or(std::array<double, 3>{});
            return streamPositionsInBox(source, sides, outputs.catalogue(), options_, run);
        });
    }

    CatalogueJob job_;
    StreamOptions& options_ = job_.settings.stream;
};

}  // namespace

std::unique_ptr<Command> streamCommand() { return std::make_unique<StreamCommand>(); }

}  // namespace isohalo::cli
