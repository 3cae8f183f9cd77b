// The points of an experiment: every combination of the values that are swept.
#pragma once

#include <nlohmann/json.hpp>
#include <span>

#include "model_files/toml_value.hpp"

namespace twofilter::app {

struct SweptKey {
  std::string key;
  std::vector<std::string> values;
};

/// These take the text of a flag, and throw UsageError.
Change parse_change(const std::string& text);
SweptKey parse_sweep(const std::string& text);

/// For each point, a value of each key. The last key changes fastest. Throws UsageError.
std::vector<std::vector<Change>> points_of(const std::vector<SweptKey>& sweeps);

/// "scenario.interval = 2, lag = 5"
std::string describe(std::span<const Change> changes);

/// One point with its results, as `evaluation_json` gives them.
struct PointResult {
  std::vector<Change> values;
  nlohmann::ordered_json summary;
};

}  // namespace twofilter::app
