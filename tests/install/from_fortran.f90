! Labels three points in a periodic box, with a column of the array for each axis.
program from_fortran
    use iso_c_binding
    implicit none
    interface
        type(c_ptr) function isohalo_create() bind(c)
            import
        end function
        subroutine isohalo_set_number(job, name, number) bind(c)
            import
            type(c_ptr), value :: job
            character(kind=c_char) :: name(*)
            real(c_double), value :: number
        end subroutine
        subroutine isohalo_set_particles(job, count, memory) bind(c)
            import
            type(c_ptr), value :: job
            integer(c_int64_t), value :: count
            integer(c_int), value :: memory
        end subroutine
        subroutine isohalo_set_array(job, name, data, scalar, columns, row_stride, column_stride) bind(c)
            import
            type(c_ptr), value :: job, data
            character(kind=c_char) :: name(*)
            integer(c_int), value :: scalar, columns
            integer(c_int64_t), value :: row_stride, column_stride
        end subroutine
        subroutine isohalo_set_labels(job, group, subhalo, memory) bind(c)
            import
            type(c_ptr), value :: job, group, subhalo
            integer(c_int), value :: memory
        end subroutine
        integer(c_int) function isohalo_fof(job) bind(c)
            import
            type(c_ptr), value :: job
        end function
    end interface
    real(c_double), target :: positions(3, 3) = reshape([5d0, 0d0, 0d0, 5d0, 0d0, 0d0, 5d0, 0d0, 9.5d0], [3, 3])
    integer(c_int64_t), target :: labels(3)
    type(c_ptr) :: job

    job = isohalo_create()
    call isohalo_set_number(job, "box" // c_null_char, 10d0)
    call isohalo_set_number(job, "link_length" // c_null_char, 1d0)
    call isohalo_set_number(job, "min_size" // c_null_char, 2d0)
    call isohalo_set_particles(job, 3_c_int64_t, 0)
    call isohalo_set_array(job, "positions" // c_null_char, c_loc(positions), 1, 3, 0_c_int64_t, 24_c_int64_t)
    call isohalo_set_labels(job, c_loc(labels), c_null_ptr, 0)
    if (isohalo_fof(job) /= 0) stop 1
    print "(3i3)", labels
end program
