#include <fmt/format.h>

#include <map>
#include <sstream>

#include "catalogue/atomic_file.hpp"
#include "cli/command.hpp"
#include "core/sides.hpp"
#include "isohalo/error.hpp"
#include "isohalo/mock.hpp"

namespace isohalo::cli {
namespace {

constexpr const char* kObjectSyntax =
    "nfw, plummer, clump or stream, then any of count=N at=X,Y,Z velocity=X,Y,Z parent=I radius=R concentration=C "
    "dispersion=S length=L birth=F merge=F eject=F";

MockKind parseKind(const std::string& word) {
    if (word == "nfw") return MockKind::nfw;
    if (word == "plummer") return MockKind::plummer;
    if (word == "clump") return MockKind::clump;
    if (word == "stream") return MockKind::stream;
    throw InputError(kObjectSyntax);
}

void parseVector(const std::string& text, std::array<double, 3>& target) {
    const std::vector<std::string> fields = splitList(text);
    if (fields.size() != target.size()) throw InputError("three numbers with commas");
    for (std::size_t axis = 0; axis < target.size(); ++axis) target[axis] = parseReal(fields[axis]);
}

using Setters = std::map<std::string, std::function<void(const std::string&)>>;

Setters fieldsOf(MockObject& object) {
    const auto into = [](auto& target) { return [&target](const std::string& text) { parseInto(text, target); }; };
    return {{"count", into(object.particles)},
            {"at", [&](const std::string& text) { parseVector(text, object.position); }},
            {"velocity", [&](const std::string& text) { parseVector(text, object.velocity); }},
            {"parent", into(object.parent)},
            {"radius", into(object.radius)},
            {"concentration", into(object.concentration)},
            {"dispersion", into(object.dispersion)},
            {"length", into(object.length)},
            {"birth", into(object.birthFrame)},
            {"merge", into(object.mergeFrame)},
            {"eject", into(object.ejectFrame)}};
}

MockObject parseObject(const std::string& text) {
    std::istringstream words(text);
    std::string word;
    words >> word;
    MockObject object;
    object.kind = parseKind(word);
    const Setters fields = fieldsOf(object);
    while (words >> word) {
        const std::size_t equals = word.find('=');
        const auto field = fields.find(word.substr(0, equals));
        if (equals == std::string::npos || field == fields.end()) throw InputError(kObjectSyntax);
        try {
            field->second(word.substr(equals + 1));
        } catch (const InputError& expected) {
            throw InputError(fmt::format("an object whose '{}' is {}", field->first, expected.what()));
        }
    }
    return object;
}

bool describesAFile(const InputOptions& input) {
    return input.open || input.gravity || input.particleMass || input.comoving || input.omegaMatter ||
           input.omegaLambda || input.hubbleParam ||
           !(input.lengthUnit + input.massUnit + input.velocityUnit + input.velocityConvention + input.raw).empty();
}

class MockCommand : public Command {
public:
    [[nodiscard]] Help help() const override {
        return {"mock", "A snapshot made of known halos, or of copies of a periodic one",
                "isohalo mock -o halos.hdf5\n"
                "isohalo mock --tile 4 snapshot_042.hdf5 --order id -o large.hdf5\n"
                "isohalo mock --model orbits --frames 9 -o series\n"
                "isohalo mock --object 'nfw count=1e5 at=25,25,25' --object 'nfw parent=0 at=1,0,0' -o pair.hdf5"};
    }

    OptionList declare() override {
        OptionList options = optionsOf(settings_, "read");
        options.section = "Options";
        options.add("SNAPSHOT", source_, "The periodic snapshot to tile").isOptional = true;
        options.add("-o,--output PATH", output_, "The snapshot to write; with --frames, a folder");
        options.add("--force", force_, "Replace files that exist");
        options.add("--tile K", copies_, "Write K x K x K copies of SNAPSHOT");
        options.add("--order source|id|shuffled", order_, "Order of the particles");
        options.add("--seed N", scene_.seed, "Seed of the particles and of the shuffle");
        options.section = "Known halos (also --box [50], --softening and --scale-factor [1])";
        options.add("--model NAME", model_, "halos, uniform, nfw, plummer, subhalos, pairs or orbits [halos]")
            .aloneSets("objects");
        const auto addObject = [this](const std::string& text) { scene_.objects.push_back(parseObject(text)); };
        options.addParser("--object 'KIND ...'", addObject, kObjectSyntax).aloneSets("objects").repeats = true;
        options.add("-n,--count N", scene_.particles, "Particles in the box; those in no object are uniform");
        options.add("--frames N", scene_.frames, "Snapshots in a series");
        options.add("--frame-step DA", scene_.frameStep, "Scale factor from one frame to the next");
        return options;
    }

    Report run(Session& session) override {
        if (output_.empty()) throw InputError("mock needs -o, the file to write");
        if (copies_.has_value() == source_.empty()) throw InputError("--tile and a SNAPSHOT go together");
        Report report;
        if (session.isFirstRank()) copies_ ? writeTiles(session, report) : writeScene(session, report);
        session.checkRanks();
        return report;
    }

private:
    void writeTiles(Session& session, Report& report) const {
        const MockScene usual;
        if (!model_.empty() || !scene_.objects.empty() || scene_.particles != usual.particles ||
            scene_.frames != usual.frames || scene_.frameStep != usual.frameStep) {
            throw InputError("--tile takes none of --model, --object, --count, --frames and --frame-step");
        }
        requireWritable(output_);
        const auto source = openSnapshot(source_, input_);
        for (const std::string& assumption : source->info().assumptions) session.notice(assumption);
        const auto tiles = mockTiles(*source, copies_.value_or(1), order_, scene_.seed);
        tiles->save(output_, force_);
        describe(tiles->info(), report);
    }

    void writeScene(Session& session, Report& report) {
        if (describesAFile(input_)) {
            throw InputError("without --tile, the input options that apply are --box, --softening and --scale-factor");
        }
        if (input_.sides() && !areEqual(*input_.sides()))
            throw InputError("without --tile, --box must be a cube's side");
        if (input_.sides()) scene_.box = input_.sides()->front();
        scene_.softening = input_.softening.value_or(scene_.softening);
        scene_.scaleFactor = input_.scaleFactor.value_or(scene_.scaleFactor);
        if (scene_.objects.empty()) scene_ = withModel(scene_, model_.empty() ? "halos" : model_);
        const SnapshotInfo first = mockFrame(scene_)->info();
        std::error_code ignored;  // a folder that cannot be made shows as a file that cannot be written
        if (scene_.frames > 1) std::filesystem::create_directory(output_, ignored);
        for (int frame = 0; frame < scene_.frames; ++frame) requireWritable(pathOf(frame));
        for (int frame = 0; frame < scene_.frames; ++frame) {
            session.progress("write", static_cast<double>(frame) / scene_.frames);
            mockFrame(scene_, frame, order_)->save(pathOf(frame), force_);
        }
        describe(first, report);
        report.field("objects", std::uint64_t{scene_.objects.size()});
        report.line("objects", withCommas(scene_.objects.size()) + ", described in /Truth");
    }

    void requireWritable(const std::filesystem::path& path) const { const AtomicFile probe(path, force_); }

    [[nodiscard]] std::filesystem::path pathOf(int frame) const {
        return scene_.frames > 1 ? output_ / fmt::format("snapshot_{:03}.hdf5", frame) : output_;
    }

    void describe(const SnapshotInfo& info, Report& report) const {
        report.field("output", output_.string());
        report.field("frames", std::int64_t{scene_.frames});
        report.field("particles", info.particleCount());
        report.field("box", numberOrList<Report::Value>(info.sides()));
        report.line("wrote", output_.string() + (scene_.frames > 1 ? fmt::format(", {} frames", scene_.frames) : ""));
        report.line("particles", withCommas(info.particleCount()));
        report.line("box", fmt::format("{:.9g}, periodic", fmt::join(oneOrThree(info.sides()), " x ")));
    }

    std::filesystem::path source_;
    std::filesystem::path output_;
    bool force_ = false;
    std::optional<int> copies_;
    MockOrder order_ = MockOrder::source;
    std::string model_;
    MockScene scene_;
    Settings settings_;
    InputOptions& input_ = settings_.input;
};

}  // namespace

std::unique_ptr<Command> mockCommand() { return std::make_unique<MockCommand>(); }

}  // namespace isohalo::cli
