#pragma once

#include <string>

#include "formats/numbers.hpp"
#include "io/notes.hpp"

namespace twofilter::app {

struct ScoreArguments {
  std::string estimates;
  std::string truth;
  std::string output;
  std::string summary;
  std::string encoding;
  DecimalMark decimal = DecimalMark::detect;
};

void run_score(const ScoreArguments& arguments, const Notes& notes);

}  // namespace twofilter::app
