// Lists the largest groups of a snapshot: find_in_file SNAPSHOT
#include <algorithm>
#include <iostream>
#include <isohalo/error.hpp>
#include <isohalo/finder.hpp>

int main(int argc, char** argv) try {
    if (argc != 2) throw isohalo::InputError("usage: find_in_file SNAPSHOT");
    const auto snapshot = isohalo::openSnapshot(argv[1]);
    const isohalo::Catalogue catalogue = isohalo::find(*snapshot);

    const auto& lengths = catalogue.values<std::int64_t>("Group/GroupLen");
    const auto& subhalos = catalogue.values<std::int64_t>("Group/GroupNsubs");
    for (std::size_t group = 0; group < std::min<std::size_t>(lengths.size(), 5); ++group) {
        std::cout << "group " << group << ": " << lengths[group] << " particles, " << subhalos[group] << " subhalos\n";
    }
    return 0;
} catch (const isohalo::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
