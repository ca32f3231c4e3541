target_sources(isohalo PRIVATE analytic.cpp property_choice.cpp property_plan.cpp property_table.cpp)
target_sources(isohalo PRIVATE radial_table.cpp sphere_columns.cpp sphere_search.cpp)
isohalo_backend_sources(isohalo apertures.cpp bulk.cpp halos.cpp profile.cpp sphere_sums.cpp subhalo.cpp summation.cpp)

isohalo_table_program(isohalo_column_table
    analytic.cpp print_table.cpp property_table.cpp sphere_columns.cpp ../catalogue/unit_words.cpp)
