// The libFuzzer target of every parser. ISOHALO_FUZZ names one: gadget, tipsy, ramses, npy or table. Any outcome is
// right but a crash, a hang, a large allocation, an error that is not an InputError, or a value that the finder cannot
// use.
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <map>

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
        {"npy", {{"snap"}, [](const fs::path& path) { return io::readNpy(path, ""); }}},
        {"table", {{"snap"}, [](const fs::path& path) { return io::readTable(path, ""); }}}};
    const char* name = std::getenv("ISOHALO_FUZZ");
    return kTargets.at(name != nullptr ? name : "table");
}

/// Into the current folder.
void writeFiles(const FuzzTarget& target, std::string_view input) {
    constexpr std::string_view kCut = "<FILE>";
    for (const std::string& name : target.files) {
        fs::remove(name);
        const std::string_view content = input.substr(0, input.find(kCut));
        if (!content.empty() || name == target.files.front()) std::ofstream(name, std::ios::binary) << content;
        input.remove_prefix(std::min(content.size() + kCut.size(), input.size()));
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

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
    const auto& target = isohalo::test::chosenTarget();
    isohalo::test::writeFiles(target, {data, size});
    const std::string& name = target.files.front();
    try {
        const auto snapshot = isohalo::io::interpret(name, target.read(name), {});
        if (snapshot->info().particleCount() > size) std::abort();
        for (const auto& particle : isohalo::test::readAll(*snapshot, 7)) isohalo::test::requireUsable(particle);
    } catch (const isohalo::InputError&) {
        // a refusal is a right answer
    }
    return 0;
}
