// simulation SNAPSHOT slabs|random OUTPUT: deals a snapshot to the ranks, and has them find its halos. It fails if
// the labels are not those of the catalogue, or if the call has changed anything of the program's.
#include <hdf5.h>
#include <mpi.h>
#include <omp.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <map>
#include <random>

#include "isohalo/in_situ.hpp"

using namespace isohalo;

namespace {

/// As a simulation keeps them.
struct Particle {
    std::array<double, 3> position;
    std::array<float, 3> velocity;
    std::uint64_t id;

    bool operator==(const Particle&) const = default;
};

void require(bool holds, const char* what) {
    if (!holds) throw Error(what);
}

std::vector<Particle> ownParticles(Snapshot& snapshot, bool bySlabs, int rank, int ranks) {
    const std::size_t count = snapshot.info().counts[1];
    std::vector<double> x(3 * count);
    std::vector<float> v(3 * count);
    std::vector<std::uint64_t> ids(count);
    snapshot.read(1, 0, count, {x, v, ids, {}});
    std::mt19937 random(1);
    std::vector<Particle> own;
    for (std::size_t i = 0; i < count; ++i) {
        const auto owner = bySlabs ? static_cast<unsigned long>(x[3 * i] / snapshot.info().boxSize * ranks) : random();
        if (static_cast<int>(owner % ranks) == rank)
            own.push_back({{x[3 * i], x[3 * i + 1], x[3 * i + 2]}, {v[3 * i], v[3 * i + 1], v[3 * i + 2]}, ids[i]});
    }
    std::shuffle(own.begin(), own.end(), random);
    return own;
}

template <class T>
ArrayView memberOfEach(const T* first) {
    return {first, scalarOf<T>(), sizeof(Particle), sizeof(T)};
}

void onSignal(int /*number*/) {}
herr_t onHdf5Error(hid_t /*stack*/, void* /*context*/) { return 0; }

/// What a guest must leave alone.
std::vector<std::uintptr_t> settingsOfProgram() {
    int ended = 0;
    MPI_Finalized(&ended);
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    H5E_auto2_t report = nullptr;
    H5Eget_auto2(H5E_DEFAULT, &report, nullptr);
    std::vector<std::uintptr_t> settings{reinterpret_cast<std::uintptr_t>(report)};
    for (const int value :
         {ended, MPI_Errhandler_c2f(handler), omp_get_max_threads(), omp_get_dynamic(), omp_get_max_active_levels()})
        settings.push_back(value);
    for (int number = 1; number < SIGRTMIN; ++number) {
        struct sigaction action {};
        sigaction(number, nullptr, &action);
        settings.push_back(reinterpret_cast<std::uintptr_t>(action.sa_handler));
    }
    return settings;
}

void requireGroupsOfCatalogue(const Catalogue& whole, const std::vector<Particle>& own,
                              const std::vector<std::int64_t>& groups) {
    std::map<std::uint64_t, std::int64_t> groupOf;
    auto id = whole.values<std::uint64_t>("IDs/ID").begin();
    std::int64_t row = 0;
    for (const std::int64_t length : whole.values<std::int64_t>("Group/GroupLen")) {
        for (std::int64_t member = 0; member < length; ++member) groupOf[*id++] = row;
        ++row;
    }
    for (std::size_t i = 0; i < own.size(); ++i)
        require(groups[i] == groupOf.try_emplace(own[i].id, -1).first->second, "a label is wrong");
}

void simulate(const char* path, bool bySlabs, const char* output) {
    int rank = 0, ranks = 1;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const auto snapshot = openSnapshot(path);
    const std::vector<Particle> own = ownParticles(*snapshot, bySlabs, rank, ranks);
    const std::vector<Particle> before(own.begin(), own.end());
    const insitu::Particles particles{{own.size(), memberOfEach(own.front().position.data()),
                                       memberOfEach(own.front().velocity.data()), memberOfEach(&own.front().id)},
                                      false,
                                      snapshot->info()};
    const insitu::Options options{.communicator = MPI_Comm_c2f(MPI_COMM_WORLD),
                                  .run = {.device = Device::cpu, .threads = 2, .scratch{}}};

    std::signal(SIGUSR1, onSignal);
    omp_set_num_threads(5);
    H5Eset_auto2(H5E_DEFAULT, onHdf5Error, nullptr);
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    const std::vector<std::uintptr_t> settings = settingsOfProgram();
    // A receive of the program's own would take any message that the library sent on the same communicator.
    MPI_Request waiting = MPI_REQUEST_NULL;
    int word = 0, hasCome = 0;
    MPI_Irecv(&word, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &waiting);

    std::vector<std::int64_t> groups(own.size());
    insitu::find(particles, options, {groups.data()}, {output});

    MPI_Test(&waiting, &hasCome, MPI_STATUS_IGNORE);
    require(hasCome == 0, "a message has gone astray");
    MPI_Cancel(&waiting);
    MPI_Wait(&waiting, MPI_STATUS_IGNORE);
    require(settingsOfProgram() == settings, "a setting has changed");
    require(own == before, "the particles have changed");
    requireGroupsOfCatalogue(loadCatalogue(output), own, groups);
}

}  // namespace

int main(int argc, char** argv) try {
    require(argc == 4, "usage: simulation SNAPSHOT slabs|random OUTPUT");
    MPI_Init(&argc, &argv);
    simulate(argv[1], std::string(argv[2]) == "slabs", argv[3]);
    MPI_Finalize();
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
