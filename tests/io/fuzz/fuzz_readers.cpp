// The libFuzzer target of every parser. ISOHALO_FUZZ names one: gadget, tipsy, ramses, hdf5, npy or table. Any
// outcome is right but a crash, a hang, a large allocation, an error that is not an InputError, or a value that the
// finder cannot use.
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <map>

#include "backend/devices.hpp"
#include "io/fuzz/packed_snapshot.hpp"
#include "io/read_all.hpp"
#include "io/readers.hpp"
#include "isohalo/error.hpp"

namespace isohalo::test {
namespace {

namespace fs = std::filesystem;

struct FuzzTarget {
    std::vector<std::string> files;  ///< the input is cut into these at each "<FILE>"
    io::Contents (*read)(const fs::path&);
};

const FuzzTarget& chosenTarget() {
    static const std::map<std::string, FuzzTarget> kTargets{
        {"gadget", {{"snap.0", "snap.1"}, io::readGadgetBinary}},
        {"tipsy", {{"snap", "snap.param", "snap.iord"}, io::readTipsy}},
        {"ramses",
         {{"info_00001.txt", "part_00001.out00001", "part_00001.out00002", "part_file_descriptor.txt"},
          io::readRamses}},
        {"hdf5", {{"snap.hdf5"}, io::readHdf5}},
        {"npy", {{"snap"}, [](const fs::path& path) { return io::readNpy(path, ""); }}},
        {"table", {{"snap"}, [](const fs::path& path) { return io::readTable(path, ""); }}}};
    const char* name = std::getenv("ISOHALO_FUZZ");
    return kTargets.at(name != nullptr ? name : "table");
}

std::string_view takePiece(std::string_view& input) {
    constexpr std::string_view kCut = "<FILE>";
    const std::string_view piece = input.substr(0, input.find(kCut));
    input.remove_prefix(std::min(piece.size() + kCut.size(), input.size()));
    return piece;
}

/// Into the current folder.
void writeFiles(const FuzzTarget& target, std::string_view input) {
    if (target.read == io::readHdf5) {
        const std::string_view lzf = takePiece(input), blosc = takePiece(input), gzip = takePiece(input);
        return writePackedSnapshot(target.files.front(), lzf, blosc, gzip, input);
    }
    for (const std::string& name : target.files) {
        fs::remove(name);
        const std::string_view content = takePiece(input);
        if (!content.empty() || name == target.files.front()) std::ofstream(name, std::ios::binary) << content;
    }
}

void requireUsable(const ParticleRecord& particle) {
    bool usable = std::isfinite(particle.mass) && particle.mass >= 0;
    for (std::size_t k = 0; k < 3; ++k) {
        usable = usable && std::isfinite(particle.position.at(k)) && std::isfinite(particle.velocity.at(k));
    }
    if (!usable) std::abort();
}

}  // namespace
}  // namespace isohalo::test

/// In place of the pool, in which the sanitizer would see no bounds.
std::shared_ptr<void> isohalo::cpu::allocate(std::size_t bytes) { return {std::malloc(bytes), std::free}; }

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
    const auto& target = isohalo::test::chosenTarget();
    isohalo::test::writeFiles(target, {data, size});
    const std::string& name = target.files.front();
    try {
        const auto snapshot = isohalo::io::interpret(name, target.read(name), {});
        if (snapshot->info().particleCount() > std::max<std::size_t>(size, isohalo::test::kPackedRows)) std::abort();
        for (const auto& particle : isohalo::test::readAll(*snapshot, 7)) isohalo::test::requireUsable(particle);
    } catch (const isohalo::InputError&) {
        // a refusal is a right answer
    }
    return 0;
}
