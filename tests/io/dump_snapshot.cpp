// dump_snapshot PATH [COLUMNS [RAW]] writes a snapshot's particles to standard output, for the Python tests.
#include <cstdio>

#include "io/read_all.hpp"
#include "isohalo/error.hpp"

int main(int argc, char** argv) {
    constexpr std::size_t kChunkAcrossBlocks = 10007;
    isohalo::InputOptions options;
    if (argc > 2) options.columns = argv[2];
    if (argc > 3) options.raw = argv[3];
    try {
        const auto snapshot = isohalo::openSnapshot(argc > 1 ? argv[1] : "", options);
        for (const auto& record : isohalo::test::readAll(*snapshot, kChunkAcrossBlocks)) {
            if (std::fwrite(&record, sizeof record, 1, stdout) != 1) return 1;
        }
    } catch (const isohalo::InputError& error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 2;
    }
    return 0;
}
