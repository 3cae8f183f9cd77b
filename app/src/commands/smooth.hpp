#pragma once

#include <string>

#include "formats/estimates_table.hpp"
#include "formats/numbers.hpp"
#include "io/notes.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::app {

struct SmoothArguments {
  std::string input;
  std::string model;
  std::string output;
  std::string summary;
  Method method = Method::automatic;
  double tolerance = SmoothOptions().tolerance;
  CovarianceColumns covariance = CovarianceColumns::sd;
  std::string encoding;
  DecimalMark decimal = DecimalMark::detect;
};

void run_smooth(const SmoothArguments& arguments, const Notes& notes);

}  // namespace twofilter::app
