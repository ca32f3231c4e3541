// Calls every function of version 0.1.0. It runs in a copy of that version's files, and writes more beside them.
#include <sys/wait.h>
#include <unistd.h>
#include <isohalo/device_arrays.hpp>
#include <isohalo/finder.hpp>
#include <isohalo/mock.hpp>
#include <isohalo/stream.hpp>
#include <isohalo/track.hpp>

#include <iostream>

#include "user.hpp"

namespace isohalo::user {
namespace {

using Counts = std::vector<std::int64_t>;

const RunOptions kOnCpu{Device::cpu, 1};

bool hasBothCubes(const Catalogue& found) { return found.values<std::int64_t>("Group/GroupLen") == Counts{125, 64}; }

/// It comes first, since a process must fork before it has threads.
void shareAJob() {
    std::array<int, 2> ends{};
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) == 0);
    const pid_t child = fork();
    CHECK(child >= 0);
    const int rank = child == 0 ? 1 : 0;
    close(ends.at(1 - rank));
    TwoRanks ranks(rank, ends.at(rank));
    RunOptions shared = kOnCpu;
    shared.ranks = &ranks;
    Cubes cubes;
    Sink sink;
    const Summary summary = find(cubes, sink, {}, shared);
    if (child == 0) _exit(sink.promised.empty() ? 0 : 1);
    int status = -1;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
    CHECK(summary.counts.at("bytes_sent") > 0 && hasBothCubes(sink.kept));
    CHECK(sink.kept.columns() == find(cubes, {}, kOnCpu).columns());
}

void runAlone() {
    const std::unique_ptr<Ranks> ranks = joinRanks();
    CHECK(ranks->rank() == 0 && ranks->size() == 1 && ranks->localRank() == 0 && ranks->localSize() == 1);
    std::vector<std::byte> sent(3, std::byte{7});
    std::vector<std::byte> received(3);
    CHECK(ranks->allGather(sent) == std::vector<std::vector<std::byte>>{sent});
    ranks->exchange(std::array{Ranks::Message{0, sent}}, std::array{Ranks::Message{0, received}});
    CHECK(received == sent && ranks->fail(1));
}

void findCubes() {
    Cubes cubes;
    ParallelCubes parallel;
    CHECK(!cubes.allowsParallelReads() && hasBothCubes(fof(cubes)) && hasBothCubes(find(parallel)));

    Sink groups;
    CHECK(fof(cubes, groups).subhalos == 0 && hasBothCubes(groups.kept) && !groups.kept.has("Subhalo/SubhaloVmax"));

    Listener listener;
    RunOptions heard = kOnCpu;
    heard.observer = &listener;
    FinderOptions options;
    options.linkLength = 0.02;
    options.particles = true;
    ViewSink sink;
    const Summary summary = find(cubes, sink, options, heard);
    CHECK(summary.particles == 190 && summary.groups == 2 && summary.groupedParticles == 189);
    CHECK(summary.largestGroup == 125 && summary.subhalos == 2 && summary.treeNodes > 0);
    CHECK(summary.linkLength == 0.02 && summary.device == "cpu" && summary.seconds.back().first == "total");
    CHECK(sink.views > 0 && listener.fractions.size() > 1 && std::ranges::is_sorted(listener.fractions));
    const Catalogue& found = sink.kept;
    for (const auto& [name, rows] : sink.promised) CHECK(found.column(name).rows() == rows);
    CHECK(found.values<double>("Subhalo/SubhaloMass") == std::vector<double>{250, 128});
    CHECK(near(found.values<double>("Subhalo/SubhaloCM").at(3), 7.5));
    CHECK(found.values<std::uint64_t>("IDs/ID").at(0) == 1062);  // the middle of the larger cube is the most bound
    CHECK(found.values<std::int64_t>("Particles/Group").back() == -1);
    CHECK(throws<InputError>([&] { return found.column("Group/Absent"); }));

    listener.stops = true;
    CHECK(throws<Listener::Stop>([&] { fof(cubes, options, heard); }));
}

void findInArrays() {
    const Cubes cubes;
    const ParticleArrays arrays{Cubes::kCount, packed(cubes.positions, 3)};
    InputOptions input;
    input.box = 10;
    input.particleMass = 3;
    CHECK(fof(*viewArrays(arrays, input)).values<double>("Group/GroupMass").at(0) == 375);
    CHECK(fof(*viewArraysAs(arrays, cubes.info())).values<double>("Group/GroupMass").at(0) == 250);
    CHECK(viewArrays(arrays)->info().boxSize == 0);
    // These are not on a GPU. examples/find_on_gpu.cu has some that are.
    CHECK(throws<Error>([&] { viewDeviceArrays(arrays); }) && throws<Error>([&] { viewDeviceArrays(arrays, input); }));
}

void streamCubes() {
    Cubes cubes;
    StreamOptions options;
    options.cell = 1;
    options.top = 1;
    Sink sink;
    const Summary summary = stream(cubes, sink, options, {}, kOnCpu);
    CHECK(sink.kept.values<std::int64_t>("Group/GroupLen") == Counts{125} && summary.counts.at("cells") == 8);
    CHECK(stream(cubes, options, {}, kOnCpu).columns() == sink.kept.columns());

    const auto snapshot = openSnapshot("mock.hdf5");
    Sink byDefault;
    CHECK(stream(*snapshot, byDefault).groups == 3 && stream(*snapshot).columns() == byDefault.kept.columns());

    std::size_t given = 0;
    const PositionSource source = [&](std::span<double> into) {
        const std::size_t count = std::min(into.size() / 3, Cubes::kCount - given);
        std::copy_n(cubes.positions.data() + 3 * given, 3 * count, into.begin());
        given += count;
        return count;
    };
    options = {SketchKind::exact, 1, 2, 1, 0, false, true};
    Catalogue cells;
    CHECK(streamPositions(source, 10, cells, options).particles == Cubes::kCount);
    CHECK(cells.values<std::int64_t>("Cells/Count") == Counts{125, 64});
    given = 0;
    Sink again;
    CHECK(streamPositions(source, 10, again, options, kOnCpu).counts.at("passes") == 1);
}

/// The test compares each copy with its original.
void copyCatalogues() {
    for (const char* name : {"find", "fof", "stream", "format_1", "finished/fof_subhalo_tab_001.0"}) {
        const std::filesystem::path path = std::string(name) + ".hdf5";
        const Catalogue loaded = loadCatalogue(path);
        const Catalogue::Attributes& header = loaded.attributes().at("Header");
        CHECK(std::get<std::int64_t>(header.at("Ngroups_Total")) > 0 && std::get<double>(header.at("BoxSize")) > 0);
        saveCatalogue(loaded, "copy_of_" + path.filename().string());
    }
    const Catalogue loaded = loadCatalogue("find.hdf5");
    CHECK(std::get<std::string>(loaded.attributes().at("Run").at("Version")) == "0.1.0");
    CHECK(throws<InputError>([&] { saveCatalogue(loaded, "copy_of_find.hdf5"); }));
    saveCatalogue(loaded, "copy_of_find.hdf5", true);

    CHECK(throws<InputError>([] { createCatalogueFile("find.hdf5"); }));
    const std::unique_ptr<CatalogueFile> file = createCatalogueFile("cubes.hdf5", true);
    Cubes cubes;
    find(cubes, *file);
    file->setAttribute("Run", "Counts", Counts{1, 2});
    file->setAttribute("Run", "Weights", std::vector<double>{0.5, 1.5});
    CHECK(!std::filesystem::exists("cubes.hdf5"));
    file->commit();
    const Catalogue saved = loadCatalogue("cubes.hdf5");
    CHECK(hasBothCubes(saved) && std::get<Counts>(saved.attributes().at("Run").at("Counts")) == Counts{1, 2});
}

void makeMocks() {
    MockScene scene{8, 400};
    for (const char* model : {"halos", "uniform", "nfw", "plummer", "subhalos", "pairs", "orbits"}) {
        CHECK(withModel({}, model).objects.empty() == (std::string(model) == "uniform"));
    }
    for (const MockKind kind : {MockKind::nfw, MockKind::plummer, MockKind::clump, MockKind::stream}) {
        scene.objects.push_back({kind, 100, -1, {4, 4, 4}, {100, 0, 0}});
    }
    const std::unique_ptr<Mock> mock = mockFrame(scene);
    CHECK(mock->truth().values<std::int64_t>("Truth/Len") == Counts(4, 100));
    mockFrame(scene, 0, MockOrder::shuffled)->save("shuffled.hdf5", false);
    InputOptions input;
    input.softening = 0.5;
    const std::unique_ptr<Snapshot> saved = openSnapshot("shuffled.hdf5", input);
    CHECK(saved->info().softening == 0.5 && mockTiles(*saved, 2)->info().particleCount() == 3200);

    for (const MockOrder order : {MockOrder::source, MockOrder::id}) {
        std::vector<double> positions(300);
        std::vector<float> velocities(300);
        std::vector<std::uint64_t> ids(100);
        std::vector<double> masses(100);
        mockTiles(*saved, 1, order, 5)->read(1, 0, 100, {positions, velocities, ids, masses});
        CHECK(std::ranges::is_sorted(ids) == (order == MockOrder::id) && masses[0] == mock->info().typeMass[1]);
    }
}

void trackTheSeries() {
    std::vector<std::filesystem::path> series;
    for (int frame = 4; frame >= 0; --frame)
        series.emplace_back("series/snapshot_00" + std::to_string(frame) + ".hdf5");
    Listener listener;
    RunOptions heard = kOnCpu;
    heard.observer = &listener;
    const TrackSummary resumed = track(series, "half_done", {2, false}, {}, {}, heard);
    CHECK(resumed.summary.counts.at("frames_resumed") == 3 && !listener.notices.empty());
    const TrackedFrame& last = resumed.frames.at(4);
    CHECK(last.snapshot == series[0] && near(last.time, 1) && last.full && !resumed.frames[3].full);
    CHECK(last.subhalos == 3 && loadCatalogue(last.catalogue).has("Subhalo/SubhaloTrackID"));
    CHECK(track(series, "afresh").summary.counts.at("tracks") == 3);
}

}  // namespace
}  // namespace isohalo::user

int main() try {
    namespace user = isohalo::user;
    for (const auto step :
         {user::shareAJob, user::runAlone, user::checkDeclarations, user::findCubes, user::findInArrays,
          user::streamCubes, user::copyCatalogues, user::makeMocks, user::trackTheSeries}) {
        step();
    }
    std::cout << "all holds\n";
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
