#include "track/draft.hpp"

#include "backend/devices.hpp"
#include "catalogue/offsets_file.hpp"
#include "ranks/gather.hpp"
#include "track/descendants.hpp"
#include "track/rockstar.hpp"

namespace isohalo {

Summary draftFrame(OpenFrame& open, std::span<Frame> frames, std::size_t i, Publisher& publisher,
                   const StateFiles& seeds, FoundAhead& ahead, const insitu::Labels* labels) {
    Ranks& ranks = ranksOf(open.run);
    Frame& frame = frames[i];
    Hdf5Catalogue catalogue(publisher.draftOf(Output::catalogue, i), true, &ranks);
    std::optional<Hdf5Output> sorted;
    if (const OutputName name = publisher.draftOf(Output::sortedSnapshot, i); !name.path.empty())
        sorted.emplace(name, true, &ranks);
    std::unique_ptr<CatalogueSink> descendants = std::make_unique<DiscardingSink>();
    if (i > 0) descendants = std::make_unique<DescendantSink>(publisher.draftOf(Output::catalogue, i - 1), ranks);

    Request request = open.request(catalogue, frame.isFull(), sorted ? &*sorted : nullptr);
    request.labels = labels;
    const FrameRequest search{request,
                              frame.number,
                              StateFiles::open(i > 0 ? publisher.stateOf(i - 1) : ""),
                              seeds,
                              publisher.draftOf(Output::state, i).path,
                              *descendants,
                              frame.followsClosely,
                              ahead};
    const FrameResult result = ON_DEVICE(open.run.device, followTracks)(search);
    frame.checksum = result.checksum;

    open.stages.enter(Stage::write);
    writeHeader(catalogue, open.setup, true);
    writeExpansion(catalogue, open.setup.info.cosmology);
    catalogue.setAttribute("Parameters", "FullFind", i64{frame.isFull()});
    catalogue.finish();
    ranks.allGather({});
    if (const OutputName name = publisher.draftOf(Output::offsets, i); !name.path.empty() && ranks.rank() == 0) {
        Hdf5Output offsets(name, true);
        offsets.write(0, [&](hid_t root) { writeOffsets(open.setup.info, catalogue, root); });
        offsets.commit();
    }
    catalogue.commit();
    if (sorted) sorted->commit();
    publisher.addSearch(i);
    return result.summary;
}

}  // namespace isohalo
