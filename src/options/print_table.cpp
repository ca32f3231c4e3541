// Prints the table of options with tabs between its fields, for cmake/keywords.py and scripts/tables.
#include <fmt/core.h>

#include "options/table.hpp"

int main() {
    isohalo::Settings settings;
    fmt::print("section\tnames\tvalue\ttype\tlimit\tparameter\thelp\n");
    for (const isohalo::Option& row : optionsOf(settings).all) {
        fmt::print("{}\t{}\t{}\t{}\t{}\t{}\t{}\n", row.section, row.names, row.valueName, row.pythonType,
                   row.limit.words, row.parameter, row.help);
    }
}
