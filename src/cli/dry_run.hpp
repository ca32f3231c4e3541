// --dry-run of `find`, `fof` and `track`: what the job would take, from the snapshot's header.
#pragma once

#include "cli/catalogue_job.hpp"
#include "pipeline/memory.hpp"

namespace isohalo::cli {

class DryRun {
public:
    void declare(OptionList& options);
    /// Throws InputError where only the options that go with --dry-run are given.
    [[nodiscard]] bool isAskedFor() const;
    Report run(Session& session, const CatalogueJob& job, const Work& work) const;

private:
    bool isAskedFor_ = false;
    Machines machines_;
};

}  // namespace isohalo::cli
