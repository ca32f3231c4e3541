#include "cli/selftest_machine.hpp"

#include <fmt/core.h>
#include <hdf5.h>
#include <sys/utsname.h>

#include <fstream>

#include "backend/devices.hpp"
#include "ranks/gather.hpp"
#include "ranks/launcher.hpp"
#include "ranks/mpi_ranks.hpp"
#include "ranks/route.hpp"

namespace isohalo::cli {
namespace {

std::string inGibibytes(std::uint64_t bytes) { return fmt::format("{:.1f} GiB", static_cast<double>(bytes) / 0x1p30); }

std::string describeBuild() {
#ifdef __clang__
    const std::string compiler = fmt::format("Clang {}.{}", __clang_major__, __clang_minor__);
#else
    const std::string compiler = fmt::format("GCC {}.{}", __GNUC__, __GNUC_MINOR__);
#endif
    std::array<unsigned, 3> hdf5{};
    H5get_libversion(hdf5.data(), &hdf5[1], &hdf5[2]);
    return fmt::format("{}, {}, HDF5 {}.{}.{}", ISOHALO_VERSION, compiler, hdf5[0], hdf5[1], hdf5[2]);
}

std::string describeProcessor(const RunOptions& run) {
    utsname system{};
    uname(&system);
    std::string model = system.machine;
    std::ifstream cpuinfo("/proc/cpuinfo");
    for (std::string line; std::getline(cpuinfo, line);) {
        if (!line.starts_with("model name")) continue;
        model += "," + line.substr(line.find(':') + 1);
        break;
    }
    return fmt::format("{}; threads {}; {} free", model, threadsFor(run), inGibibytes(cpu::availableMemory()));
}

std::string describeRanks(Ranks& ranks, Device device) {
    const std::string sign = detectLaunch().sign;
    if (ranks.size() == 1) return sign.empty() ? "1, with no launcher" : "1, by " + sign;
    const int machines = sumOverRanks(ranks, ranks.localRank() == 0 ? 1 : 0);
    return fmt::format("{} on {} machine{}, by {}; they exchange through {}", ranks.size(), machines,
                       machines > 1 ? "s" : "", sign, ON_DEVICE(device, describeRoute)(ranks));
}

}  // namespace

std::vector<GpuToTry> shareOutGpus(Ranks& ranks) {
    const int visible = gpu::visibleGpus();
    std::vector<GpuToTry> seen;
    for (int turn = 0; turn < visible; ++turn)
        seen.push_back(
            {gpu::describeGpu(((ranks.size() > 1 ? ranks.localRank() : 0) + turn) % visible), ranks.rank(), turn});
    seen = gatherAll(ranks, seen);
    std::ranges::stable_sort(seen, {}, &GpuToTry::turn);

    std::vector<GpuToTry> distinct;
    std::vector<int> turnsOf(ranks.size());
    for (const GpuToTry& gpu : seen) {
        const auto isSame = [&](const GpuToTry& other) { return other.info.sharesMemoryWith(gpu.info); };
        if (std::ranges::none_of(distinct, isSame)) distinct.push_back({gpu.info, gpu.rank, turnsOf[gpu.rank]++});
    }
    return distinct;
}

std::vector<std::pair<std::string, std::string>> describeMachines(const RunOptions& run, Device device,
                                                                  const std::vector<GpuToTry>& gpus) {
    const std::string mpi = mpiVersion();
    std::vector<std::pair<std::string, std::string>> lines{{"isohalo", describeBuild()},
                                                           {"CUDA", gpu::cudaVersions()},
                                                           {"MPI", mpi.empty() ? "not in this build" : mpi},
                                                           {"cpu", describeProcessor(run)}};
    for (std::size_t i = 0; i < gpus.size(); ++i) {
        const gpu::GpuInfo& info = gpus[i].info;
        lines.emplace_back(fmt::format("gpu {}", i),
                           fmt::format("{}, sm_{}, {}, at {} of {}", info.name.data(), info.capability,
                                       inGibibytes(info.bytes), info.bus.data(), info.host.data()));
    }
    if (gpus.empty())
        lines.emplace_back("gpu", "none: " + (run.device == Device::cpu ? "--device cpu" : gpu::whyUnusable()));
    lines.emplace_back("ranks", describeRanks(ranksOf(run), device));
    return lines;
}

}  // namespace isohalo::cli
