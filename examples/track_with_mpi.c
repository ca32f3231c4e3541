/* Writes merger trees from inside an MPI program, with no snapshot in between.
 *
 *   mpicc track_with_mpi.c $(pkg-config --cflags --libs isohalo) -lm -o track_with_mpi
 *   mpirun -np 3 ./track_with_mpi trees */
#include <isohalo/isohalo.h>
#include <math.h>
#include <mpi.h>
#include <stddef.h>
#include <stdio.h>

enum { kParticles = 600, kSteps = 5 };
static const double kBox = 100, kSpeed = 10, kStir = 60;

typedef struct {
    double position[3];
    float velocity[3];
    int64_t id;
} Particle;

static double offset(int id, double stride) {
    const double uniform = 2 * fmod(id * stride, 1) - 1;
    return 0.5 * uniform * fabs(uniform);
}

/* Stands in for the simulation: two bound clumps of 400 and 200 particles drift along x, and meet at time 3. Each rank
 * has a slab of the box, which may be empty. Returns how many particles are in it. */
static int advance(Particle* own, double time, int rank, int ranks) {
    int count = 0;
    for (int id = 0; id < kParticles; ++id) {
        const double speed = id < 400 ? kSpeed : -kSpeed, x = 50 + speed * fmin(time - 3, 0) + offset(id, 0.8191725);
        if ((int)(x / kBox * ranks) != rank) continue;
        const float vy = (float)(kStir * offset(id, 0.4142136)), vz = (float)(kStir * offset(id, 0.7320508));
        own[count++] = (Particle){
            {x, 50 + offset(id, 0.6710436), 50 + offset(id, 0.5497005)}, {time < 3 ? (float)speed : 0, vy, vz}, id};
    }
    return count;
}

int main(int argc, char** argv) {
    int rank = 0, ranks = 1, status = ISOHALO_OK;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    isohalo_job* job = isohalo_create();
    isohalo_set_communicator(job, MPI_Comm_c2f(MPI_COMM_WORLD));
    isohalo_set_number(job, "box", kBox);
    isohalo_set_number(job, "particle_mass", 1);
    isohalo_set_number(job, "gravity", 1);
    isohalo_set_number(job, "softening", 0.02);
    isohalo_set_option(job, "comoving", "false");

    static Particle own[kParticles];
    static int64_t groups[kParticles];
    for (int step = 0; step < kSteps; ++step) {
        const int count = advance(own, step, rank, ranks);
        isohalo_set_particles(job, count, ISOHALO_HOST);
        isohalo_set_array(job, "positions", own->position, ISOHALO_FLOAT64, 3, sizeof *own, 0);
        isohalo_set_array(job, "velocities", own->velocity, ISOHALO_FLOAT32, 3, sizeof *own, 0);
        isohalo_set_array(job, "ids", &own->id, ISOHALO_INT64, 1, sizeof *own, 0);
        isohalo_set_labels(job, groups, NULL, ISOHALO_HOST);
        isohalo_set_number(job, "time", step);
        status = isohalo_track(job, argc > 1 ? argv[1] : "trees", step == kSteps - 1);
        if (status != ISOHALO_OK) break; /* as all ranks do */

        int inLargest = 0;
        for (int i = 0; i < count; ++i) inLargest += groups[i] == 0;
        MPI_Allreduce(MPI_IN_PLACE, &inLargest, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
        if (rank == 0) {
            printf("time %d: %d groups, %d tracks, %d particles in the largest\n", step,
                   (int)isohalo_count(job, "groups"), (int)isohalo_count(job, "tracks"), inLargest);
        }
    }
    if (status != ISOHALO_OK && rank == 0) fprintf(stderr, "%s\n", isohalo_error(job));
    isohalo_destroy(job);
    MPI_Finalize();
    return status;
}
