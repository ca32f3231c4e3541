// The writers behind exportTrees(). Each claims its output before it reads the links.
#pragma once

#include "trees/export.hpp"
#include "trees/series.hpp"

namespace isohalo::trees {

ExportSummary writeGadget4Trees(const Series& series, const ExportOptions& options);
ExportSummary writeConsistentTrees(const Series& series, const ExportOptions& options);
ExportSummary writeSubLinkTrees(const Series& series, const ExportOptions& options);

}  // namespace isohalo::trees
