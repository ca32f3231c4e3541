/* Halos and merger trees from inside a running simulation, in plain C. Link it with `pkg-config --libs isohalo`.
 *
 * A job holds options, the addresses of this rank's arrays, and the last results. The setters only take notes. They
 * are checked by isohalo_fof, isohalo_find and isohalo_track, which all ranks of the communicator call with the same
 * options, and which fail on all ranks where they fail on one. Every argument is a number, an address or a string that
 * ends in a zero, so Fortran binds them with ISO_C_BINDING alone. */
#ifndef ISOHALO_ISOHALO_H
#define ISOHALO_ISOHALO_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C */
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct isohalo_job isohalo_job;

enum isohalo_status { ISOHALO_OK = 0, ISOHALO_FAILED = 1, ISOHALO_BAD_INPUT = 2, ISOHALO_OUT_OF_MEMORY = 3 };
enum isohalo_memory { ISOHALO_HOST = 0, ISOHALO_GPU = 1 };
enum isohalo_scalar {
    ISOHALO_FLOAT32 = 0,
    ISOHALO_FLOAT64 = 1,
    ISOHALO_INT8 = 2,
    ISOHALO_INT16 = 3,
    ISOHALO_INT32 = 4,
    ISOHALO_INT64 = 5,
    ISOHALO_UINT8 = 6,
    ISOHALO_UINT16 = 7,
    ISOHALO_UINT32 = 8,
    ISOHALO_UINT64 = 9
};

const char* isohalo_version(void);

/* Null only without memory. Neither call is collective. */
isohalo_job* isohalo_create(void);
void isohalo_destroy(isohalo_job* job);

/* `communicator` is Fortran's handle: MPI_Comm_c2f(comm) in C. Without one, this process works alone. */
void isohalo_set_communicator(isohalo_job* job, int communicator);
/* The cudaStream_t to work on; null is the default stream. */
void isohalo_set_stream(isohalo_job* job, void* stream);
/* Notices say what was assumed. They go to the first rank's standard error, unless `hear` takes them. */
void isohalo_set_listener(isohalo_job* job, void (*hear)(const char* notice, void* context), void* context);

/* An option of the command, with _ for -, as in ("min_size", "20"), ("bound", "true") or ("memory", "2GiB"). A null
 * value unsets it. There are four more: "output", "number", "time" and "keep_states". */
void isohalo_set_option(isohalo_job* job, const char* name, const char* value);
/* The same for a number, none of whose bits is lost. */
void isohalo_set_number(isohalo_job* job, const char* name, double value);

/* Begins this rank's particles, which may be none. It forgets the arrays and the labels of before. */
void isohalo_set_particles(isohalo_job* job, int64_t count, int memory);
/* `name` is "positions", "velocities", "ids", "masses", "particle_types", or a quantity such as "internal_energy".
 * Positions and velocities have 3 columns, the luminosity one for each band, and the rest 1. The strides are the bytes
 * from one particle to the next and from one column to the next; 0 stands for values that lie side by side. */
void isohalo_set_array(isohalo_job* job, const char* name, const void* data, int scalar, int columns,
                       int64_t row_stride, int64_t column_stride);
/* Room for a value for each particle; null for what is not wanted. Each gets its row of the whole catalogue, or -1. */
void isohalo_set_labels(isohalo_job* job, int64_t* group, int64_t* subhalo, int memory);

/* These return an isohalo_status. The catalogue goes to the file "output", or with "files" into that folder. Without
 * an output, each rank keeps its share for isohalo_column. */
int isohalo_fof(isohalo_job* job);
int isohalo_find(isohalo_job* job);
/* Adds a frame at "scale_factor" or "time" to the merger trees in `folder`; `full` asks for a full find. A job's first
 * frame in a folder may go back in time, as after a restart, and then replaces the frames from that time on. */
int isohalo_track(isohalo_job* job, const char* folder, int full);

/* Why the last of those three failed; empty if it did not. It lasts until the next of them, as all results do. */
const char* isohalo_error(const isohalo_job* job);
/* Of all ranks: "particles", "groups", "subhalos", and after isohalo_track "tracks", "frame" and "full". Else -1. */
int64_t isohalo_count(const isohalo_job* job, const char* name);

/* This rank's run of the rows of a column. */
typedef struct isohalo_rows {
    const void* data; /* `rows` times `columns` values */
    int64_t rows;
    int64_t first_row;  /* in the whole catalogue */
    int64_t total_rows; /* of all ranks */
    int columns;
    int scalar;
} isohalo_rows;

/* The name of a column of the share, such as "Group/GroupMass"; null past the last. */
const char* isohalo_column_name(const isohalo_job* job, int index);
/* Returns ISOHALO_BAD_INPUT where the share has no such column. */
int isohalo_column(const isohalo_job* job, const char* name, isohalo_rows* rows);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */

#endif
