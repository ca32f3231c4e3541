#include "stream/job.hpp"

#include <numeric>
#include <sstream>

#include "options/table.hpp"
#include "pipeline/activation.hpp"
#include "pipeline/input_chunks.hpp"
#include "pipeline/stages.hpp"
#include "stream/cells.hpp"
#include "stream/double_halos.hpp"
#include "stream/measure.hpp"

namespace isohalo::BACKEND {
namespace {

/// A cell where there is no Mpc/h to go by: about as many linking lengths as that is in a large simulation.
constexpr double kLinksPerCell = 6.4;

/// Gives a stage the time since the last, less its reading. That comes chunk by chunk, and is a stage of its own.
void recordStage(const char* stage, const Stopwatch& sinceStart, double readingSoFar, Summary& summary) {
    const double reading = readingSoFar - std::exchange(secondsOf(summary, "read"), readingSoFar);
    const double now = sinceStart.seconds();
    const double whole = now - std::exchange(secondsOf(summary, "total"), now);
    secondsOf(summary, stage) = std::max(0.0, whole - reading);
}

void reportCells(const HeavyCells& heavy, const StreamOptions& options, const StreamPlan& plan, CatalogueSink& sink,
                 Summary& summary) {
    writeCells(sink, heavy.cells, plan.grids);
    writeParameters(sink, {.stream = options}, {"Streaming"});
    sink.setAttribute("Parameters", "SketchBytes", static_cast<i64>(heavy.sketchBytes));
    sink.setAttribute("Parameters", "CellSize", numberOrList<Attribute>(plan.grids.cellSides()));
    summary.counts["cells"] = heavy.cells.size();
    summary.counts["sketch_bytes"] = heavy.sketchBytes;
    if (!heavy.errors) return;
    summary.counts["sketch_error"] = heavy.errors->sketch;
    summary.counts["count_error"] = heavy.errors->count;
    summary.counts["missed_cell_bound"] = heavy.errors->missedCell;
}

void reportTraffic(Transport& transport, Summary& summary) {
    if (transport.ranks().size() > 1)
        summary.counts["bytes_sent"] = sumOverRanks(transport.ranks(), transport.bytesSent());
}

CellGrids gridsOf(const StreamJob& job, const Setup& setup) {
    const Grid& grid = setup.physics.grid;
    const double openSide = Grid::kSteps / 2 / grid.scale;
    const Extent extent{grid.origin, grid.isPeriodic() ? grid.sides : Sides{openSide, openSide, openSide},
                        grid.isPeriodic()};
    double cellSide = job.options.cell.value_or(defaultCellSide(job.snapshot->info(), extent));
    if (cellSide == 0) {
        cellSide = std::max(kLinksPerCell * setup.linkLength, 4 * extent.longest() / Lattice::kMostPerSide);
        if (job.run.observer != nullptr) {
            job.run.observer->notice("1 Mpc/h does not suit this snapshot, so --cell is " +
                                     (std::ostringstream() << cellSide).str());
        }
    }
    return gridsFor(cellSide, job.options.shift, extent, job.run.observer);
}

/// The rows are looked up for a large window at a time, since that reads all members.
void writeParticles(Snapshot& snapshot, TopGroups& top, const StreamPlan& plan, CatalogueSink& sink) {
    const u64 total = snapshot.info().particleCount();
    for (int type = 0; type < kMaxTypes; ++type) {
        const u64 count = snapshot.info().counts[type];
        for (u64 first = 0; first < count; first += kChunkParticles) {
            std::vector<u64> ids(std::min<u64>(kChunkParticles, count - first));
            snapshot.read(type, first, ids.size(), {{}, {}, {ids.data(), ids.size()}, {}});
            sink.append({"Particles/ID", 1, "1", "In the input's order", std::move(ids)}, total);
        }
    }
    constexpr u64 kWindows = 16;
    const u64 window = std::min(plan.workingBytes / (2 * sizeof(i64)), std::max(total / kWindows, u64{1} << 22));
    for (u64 first = 0; first < total; first += window) {
        sink.append({"Particles/Group", 1, "1", "Row of its group; -1 if it is in none of those reported",
                     top.rowsOfParticles(first, std::min(window, total - first))},
                    total);
    }
}

Summary streamSnapshot(const StreamJob& job, CatalogueSink& sink, Transport& transport) {
    Summary summary;
    summary.device = kOnGpu ? "cuda" : "cpu";
    const Stopwatch clock;
    StreamPlan plan = planStream(job.options, job.run, bytesToRead(*job.snapshot, job.run));
    const Setup setup =
        describe(*job.snapshot, job.groups, job.run, job.options.velocity ? Scope::speeds : Scope::scales);
    plan.grids = gridsOf(job, setup);
    std::optional<TopGroups> top;
    if (!job.options.cellsOnly) top.emplace(plan.top, setup.physics, job.run.scratch);
    if (top && job.run.memory > 0) warnIfScratchIsInMemory(job.run);
    InputPasses passes(*job.snapshot, job.run);
    recordStage("setup", clock, 0, summary);

    const KeyPass keyPass = [&](const KeyVisitor& visit) {
        passes.run("cells", setup.primaryTypes,
                   [&](const PositionChunk& chunk) { visit(keysAt(chunk.positions, plan.grids.parts)); });
    };
    const HeavyCells heavy = findHeavyCells(keyPass, plan, transport);
    reportCells(heavy, job.options, plan, sink, summary);
    recordStage("cells", clock, passes.readingSeconds(), summary);
    if (job.options.velocity) {
        trimMemory();
        const std::vector<DoubleHalo> halos =
            findDoubleHalos(passes, setup.primaryTypes, heavy.cells, setup.physics.greatestSpeed, plan, transport);
        writeDoubleHalos(sink, halos, plan.grids);
        summary.counts["double_halos"] = halos.size();
        recordStage("velocity", clock, passes.readingSeconds(), summary);
    }
    if (top) {
        ScratchFile scratch(job.run.scratch);
        const GroupSearch search{passes, setup, plan, job.run, transport, scratch};
        LocatedGroups located = locateGroups(heavy.parts, search);
        const std::vector<u64> linked = gatherOne(transport.ranks(), located.linked);
        summary.counts["linked"] = std::reduce(linked.begin(), linked.end());
        summary.counts["most_linked"] = std::ranges::max(linked);
        measureLocatedGroups(std::move(located), search, *top);
        recordStage("groups", clock, passes.readingSeconds(), summary);
        top->write(sink, summary);
        if (job.groups.particles && transport.ranks().rank() == 0) writeParticles(*job.snapshot, *top, plan, sink);
    }
    writeHeader(sink, setup, false);
    summary.particles = job.snapshot->info().particleCount();
    summary.linkLength = setup.linkLength;
    summary.counts["passes"] = passes.made();
    reportTraffic(transport, summary);
    recordStage("write", clock, passes.readingSeconds(), summary);
    writeRun(sink, setup, summary, job.run);
    return summary;
}

/// Fills the whole span but at the end, so that the result does not depend on how the source cuts its pieces.
std::size_t fillChunk(const PositionSource& source, std::span<double> positions, u64 earlier) {
    std::size_t filledValues = 0;
    while (filledValues < positions.size()) {
        const std::size_t count = source(positions.subspan(filledValues));
        if (count == 0) break;
        if (count > (positions.size() - filledValues) / 3)
            throw Error("the source gave more positions than there was room for");
        filledValues += 3 * count;
    }
    for (std::size_t i = 0; i < filledValues; ++i) {
        if (!std::isfinite(positions[i]))
            throw InputError("the pipe's position " + std::to_string(earlier + i / 3) + " is not finite");
    }
    return filledValues / 3;
}

Summary streamOnce(const StreamJob& job, CatalogueSink& sink, Transport& transport) {
    Summary summary;
    summary.device = kOnGpu ? "cuda" : "cpu";
    const Stopwatch clock;
    StreamPlan plan = planStream(job.options, job.run, 0);
    plan.grids = gridsFor(job.options.cell.value_or(1), job.options.shift, {{}, job.sides, true}, job.run.observer);
    plan.singlePass = true;
    double readingSeconds = 0;
    const KeyPass keyPass = [&](const KeyVisitor& visit) {
        Staging<double> positions(std::size_t{3} * kChunkParticles);
        for (std::size_t count = kChunkParticles; count == kChunkParticles; summary.particles += count) {
            const Stopwatch reading;
            count = fillChunk(*job.source, positions.host(), summary.particles);
            readingSeconds += reading.seconds();
            if (count > 0) visit(keysAt(positions.send(3 * count), plan.grids.parts));
            if (job.run.observer != nullptr) job.run.observer->progress("cells", 0);
        }
    };
    const HeavyCells heavy = findHeavyCells(keyPass, plan, transport);
    summary.particles = sumOverRanks(transport.ranks(), summary.particles);
    if (summary.particles == 0) throw InputError("the pipe held no positions");
    recordStage("cells", clock, readingSeconds, summary);
    reportCells(heavy, job.options, plan, sink, summary);
    sink.setAttribute("Header", "BoxSize", numberOrList<Attribute>(job.sides));
    summary.counts["passes"] = 1;
    reportTraffic(transport, summary);
    recordStage("write", clock, readingSeconds, summary);
    return summary;
}

}  // namespace

Summary runStream(const StreamJob& job, CatalogueSink& sink) {
    const Activation activation(job.run);
    Transport transport(ranksOf(job.run));
    return job.snapshot != nullptr ? streamSnapshot(job, sink, transport) : streamOnce(job, sink, transport);
}

}  // namespace isohalo::BACKEND
