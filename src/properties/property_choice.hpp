// What the words of --properties ask for.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "properties/property.hpp"

namespace isohalo {

/// A word such as "sum:NAME" or "mean:PartType4/NAME".
struct DatasetRequest {
    std::string word, dataset;
    std::string name;  ///< of its property, as "Mean_PartType4_NAME"
    bool isMean;
    int type;  ///< -1 for all that have the dataset
};

class PropertyChoice {
public:
    /// No words stand for "default". `datasets` are all that the table can give with the run's apertures. Throws
    /// InputError at a word that is no set, property or dataset.
    PropertyChoice(const std::vector<std::string>& words, const std::vector<std::string>& datasets);

    /// Whether a word names this dataset or its property, and not only a set that holds it.
    [[nodiscard]] bool names(const Property& property, const std::string& dataset) const;
    [[nodiscard]] bool includes(const Property& property, unsigned scope, const std::string& dataset) const;
    [[nodiscard]] const std::vector<DatasetRequest>& requests() const { return requests_; }

private:
    bool withUsual_;
    unsigned scopes_ = 0;
    std::set<std::string> names_;
    std::vector<DatasetRequest> requests_;
};

}  // namespace isohalo
