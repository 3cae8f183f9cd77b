// `twofilter score`: takes a table of estimates and one of the truth, and writes their errors.
#pragma once

#include <optional>
#include <string>

#include "io/notes.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {

struct ScoreArguments {
  std::string estimates;
  std::string truth;
  std::string output;
  std::string summary;
  std::string encoding;
  DecimalMark decimal = DecimalMark::detect;
  /// How far an estimate may lie from its target. Without it, rows are paired by time and track.
  std::optional<double> match;
};

void run_score(const ScoreArguments& arguments, const Notes& notes);

}  // namespace twofilter::app
