#include <fmt/format.h>

#include "catalogue/reader.hpp"
#include "cli/command.hpp"
#include "core/sides.hpp"
#include "io/units.hpp"
#include "track/checkpoint.hpp"

namespace isohalo::cli {
namespace {

void reportParticles(const SnapshotInfo& info, Report& report) {
    report.field("particles", info.particleCount());
    report.field("type_counts", std::vector(info.counts.begin(), info.counts.begin() + info.typeCount));
    report.field("type_masses", std::vector(info.typeMass.begin(), info.typeMass.begin() + info.typeCount));
    report.field("has_velocities", info.hasVelocities);
    report.line("particles", withCommas(info.particleCount()) + (info.hasVelocities ? "" : ", without velocities"));
    for (std::size_t type = 0; type < info.counts.size(); ++type) {
        if (info.counts[type] == 0) continue;
        const double mass = info.typeMass[type];
        report.line(fmt::format("  type {}", type),
                    withCommas(info.counts[type]) +
                        (mass > 0 ? fmt::format(" of mass {:.6g}", mass) : ", each with its own mass"));
    }
}

void reportCosmology(const SnapshotInfo& info, Report& report) {
    const Cosmology& cosmology = info.cosmology;
    report.field("time", info.time);
    report.field("cosmology/comoving", cosmology.comoving);
    report.field("cosmology/scale_factor", cosmology.scaleFactor);
    report.field("cosmology/omega_matter", cosmology.omegaMatter);
    report.field("cosmology/omega_lambda", cosmology.omegaLambda);
    report.field("cosmology/hubble_param", cosmology.hubbleParam);
    report.field("cosmology/w0", cosmology.w0);
    report.field("cosmology/wa", cosmology.wa);
    report.field("cosmology/omega_baryon", cosmology.omegaBaryon);
    report.field("cosmology/omega_radiation", cosmology.omegaRadiation);
    report.field("cosmology/omega_neutrino", cosmology.omegaNeutrino);
    if (!cosmology.comoving) return report.line("time", fmt::format("{:.6g}, not cosmological", info.time));
    report.line("time", fmt::format("a = {:.6g}, z = {:.4f}", cosmology.scaleFactor, 1 / cosmology.scaleFactor - 1));
    report.line("cosmology", fmt::format("Omega_m = {:.6g}, Omega_Lambda = {:.6g}, h = {:.6g}", cosmology.omegaMatter,
                                         cosmology.omegaLambda, cosmology.hubbleParam));
}

void reportUnits(const Units& units, Report& report) {
    report.field("units/length_in_cm", units.lengthInCm);
    report.field("units/mass_in_g", units.massInG);
    report.field("units/velocity_in_cm_per_s", units.velocityInCmPerS);
    report.field("units/per_h", units.perH);
    report.field("units/gravity", units.gravity);
    report.field("units/hubble_constant", units.hubbleConstant);
    if (units.lengthInCm == 0) return report.line("units", fmt::format("none; G = {:.6g}", units.gravity));
    const char* perH = units.perH ? "/h" : "";
    report.line("units", fmt::format("{:.3g} Mpc{}, {:.3g} Msun{}, {:.3g} km/s", units.lengthInCm / io::kMpcInCm, perH,
                                     units.massInG / io::kSunInG, perH, units.velocityInCmPerS / io::kKmInCm));
}

Report describeSnapshot(const SnapshotInfo& info) {
    Report report;
    report.field("kind", std::string("snapshot"));
    report.field("path", info.path);
    report.field("format", info.format);
    report.field("number", std::int64_t{info.number});
    report.field("box", numberOrList<Report::Value>(info.sides()));
    report.field("box_origin", numberOrList<Report::Value>(info.corner()));
    report.field("softening", info.softening);
    report.field("type_softening", std::vector(info.typeSoftening.begin(), info.typeSoftening.end()));
    report.field("assumptions", info.assumptions);
    report.line("snapshot", info.path);
    report.line("format", info.format);
    reportParticles(info, report);
    report.line(
        "box", info.boxSize > 0 ? fmt::format("{:.9g}, periodic", fmt::join(oneOrThree(info.sides()), " x ")) : "open");
    reportCosmology(info, report);
    reportUnits(info.units, report);
    report.line("softening", info.softening > 0 ? fmt::format("{:.6g}", info.softening) : "not given");
    for (int type = 0; type < kMaxTypes; ++type) {
        if (const double own = info.typeSoftening[type]; own > 0)
            report.line(fmt::format("  type {}", type), fmt::format("{:.6g}", own));
    }
    for (const std::string& assumption : info.assumptions) report.line("assumed", assumption);
    return report;
}

template <class T>
std::string toText(const T& value) {
    return fmt::format("{}", value);
}

template <class T>
std::string toText(const std::vector<T>& values) {
    return fmt::format("{}", fmt::join(values, ", "));
}

void reportAttribute(const std::string& path, const Attribute& attribute, Report& report) {
    std::visit(
        [&](const auto& value) {
            report.field("attributes/" + path, value);
            report.line(path, toText(value));
        },
        attribute);
}

Report describeCatalogue(const std::filesystem::path& path) {
    const CatalogueOutline outline = outlineCatalogue(path);
    Report report;
    report.field("kind", std::string("catalogue"));
    report.field("path", path.string());
    report.field("files", std::uint64_t{outline.files.size()});
    report.line("catalogue", path.string());
    if (outline.files.size() > 1)
        report.line("files", fmt::format("{}, from {} on", outline.files.size(), outline.files.front().string()));
    for (const auto& [key, column] : {std::pair{"groups", "Group/GroupLen"}, {"subhalos", "Subhalo/SubhaloLen"}}) {
        const std::uint64_t rows = outline.rows.contains(column) ? outline.rows.at(column) : 0;
        report.field(key, rows);
        report.line(key, withCommas(rows));
    }
    for (const auto& [group, attributes] : outline.catalogue.attributes()) {
        for (const auto& [name, value] : attributes) reportAttribute(fmt::format("{}/{}", group, name), value, report);
    }
    for (const auto& [name, column] : outline.catalogue.columns()) {
        const std::uint64_t rows = outline.rows.at(name);
        report.field("columns/" + name + "/shape", std::vector<std::uint64_t>{rows, column.width});
        report.field("columns/" + name + "/unit", column.unit);
        report.field("columns/" + name + "/description", column.description);
        report.line(name, withCommas(rows) + (column.width > 1 ? fmt::format(" x {}", column.width) : "") +
                              (column.unit.empty() ? "" : fmt::format("  [{}]", column.unit)));
    }
    return report;
}

/// From the checkpoint and the catalogues' headers. It takes no lock, so it can watch a job at work.
Report describeTrees(const std::filesystem::path& folder, const std::string& checkpoint) {
    const Checkpoint run = Checkpoint::parse(checkpoint, folder / kCheckpointName);
    const auto fullFinds = static_cast<u64>(std::ranges::count_if(run.frames, &Frame::isFull));
    const u64 tracks = run.frames.empty() ? 0 : run.frames.back().tracks;
    Report report;
    report.field("kind", std::string("trees"));
    report.field("path", folder.string());
    report.field("format", i64{run.format});
    report.field("frames", u64{run.frames.size()});
    report.field("full_finds", fullFinds);
    report.field("tracks", tracks);
    report.line("trees", fmt::format("{}, in format {}", folder.string(), run.format));
    report.line("frames", fmt::format("{}: {} full finds, {} updates", run.frames.size(), fullFinds,
                                      run.frames.size() - fullFinds));
    report.line("tracks", withCommas(tracks));
    std::vector<i64> numbers, areFull;
    std::vector<u64> groups, subhalos, orphans;
    std::vector<double> times;
    std::vector<std::string> catalogues, snapshots;
    for (const Frame& frame : run.frames) {
        CatalogueOutline outline =
            outlineCatalogue(catalogues.emplace_back(folder / OutputNames::catalogueOf(frame).path));
        Catalogue::Attributes header = outline.catalogue.attributes().at("Header");
        if (!outline.rows.contains("Subhalo/SubhaloTrackID") || !std::holds_alternative<double>(header["Time"]))
            throw InputError(catalogues.back() + " is damaged, or has been replaced: `track` did not write it");
        numbers.push_back(frame.number);
        areFull.push_back(frame.isFull() ? 1 : 0);
        times.push_back(std::get<double>(header["Time"]));
        groups.push_back(outline.rows["Group/GroupLen"]);
        subhalos.push_back(outline.rows["Subhalo/SubhaloLen"]);
        orphans.push_back(outline.rows["Orphan/TrackID"]);
        snapshots.push_back(frame.path.string());
        report.line(fmt::format("  frame {}", frame.number),
                    fmt::format("time {:<9.6g} {:<9}  {} groups, {} subhalos, {} orphans", times.back(),
                                frame.isFull() ? "full find" : "update", withCommas(groups.back()),
                                withCommas(subhalos.back()), withCommas(orphans.back())));
    }
    report.field("by_frame/number", numbers);
    report.field("by_frame/time", times);
    report.field("by_frame/full_find", areFull);
    report.field("by_frame/groups", groups);
    report.field("by_frame/subhalos", subhalos);
    report.field("by_frame/orphans", orphans);
    report.field("by_frame/catalogue", catalogues);
    report.field("by_frame/snapshot", snapshots);
    return report;
}

class InfoCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"info", "What a snapshot, a catalogue or a tracked folder holds, and what was assumed",
                "isohalo info snapshot_042.hdf5\n"
                "isohalo info fof_subhalo_tab_042.0.hdf5 --json\n"
                "isohalo info trees"};
    }

    OptionList declare() override {
        OptionList options = optionsOf(settings_, "read");
        options.add("FILE", path_,
                    "A snapshot or a catalogue: a file, any one part, or a folder; or the folder of `track`");
        return options;
    }

    Report run(Session& /*session*/) override {
        if (const auto checkpoint = textOfFile(path_ / kCheckpointName)) return describeTrees(path_, *checkpoint);
        return isCatalogue(path_) ? describeCatalogue(path_)
                                  : describeSnapshot(openSnapshot(path_, settings_.input)->info());
    }

private:
    std::filesystem::path path_;
    Settings settings_;
};

}  // namespace

std::unique_ptr<Command> infoCommand() { return std::make_unique<InfoCommand>(); }

}  // namespace isohalo::cli
