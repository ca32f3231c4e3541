#pragma once

#include <filesystem>

#include "core/portable.hpp"
#include "isohalo/options.hpp"

namespace isohalo::trees {

enum class TreeFormat { gadget4, consistentTrees, subLink };

struct ExportOptions {
    TreeFormat format = TreeFormat::gadget4;
    std::filesystem::path output;  ///< empty for the current folder
    bool overwrite = false;
    Observer* observer = nullptr;

    void notice(std::string_view message) const {
        if (observer != nullptr) observer->notice(message);
    }
};

struct ExportSummary {
    std::filesystem::path treeFile;
    i64 trees = 0;     ///< as the format counts them
    i64 phantoms = 0;  ///< halos that were made up to fill gaps
    i64 frames = 0;
    i64 subhalos = 0;  ///< of all frames
};

/// Writes the merger trees of a folder that track() has finished, in another code's format.
ExportSummary exportTrees(const std::filesystem::path& folder, const ExportOptions& options);

}  // namespace isohalo::trees
