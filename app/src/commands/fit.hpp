// `twofilter fit`: learns what a model file leaves out, and writes that file with it filled in.
#pragma once

#include "commands/smooth.hpp"

namespace twofilter::app {

/// It reads its data as `smooth` does.
struct FitArguments : SmoothArguments {
  /// Each is a key of the file, perhaps with "=full" or "=diagonal", or "destination".
  std::vector<std::string> learn;
};

void run_fit(const FitArguments& arguments, const Notes& notes);

}  // namespace twofilter::app
