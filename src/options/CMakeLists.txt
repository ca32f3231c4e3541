target_sources(isohalo PRIVATE keywords.cpp option.cpp settings.cpp spelling.cpp table.cpp)

isohalo_table_program(isohalo_option_table option.cpp print_table.cpp table.cpp)
