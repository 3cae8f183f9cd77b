// Runs the section that its first argument names.
#include <sys/resource.h>

#include <iostream>
#include <vector>

#include "sections.hpp"

double twofilter::bench::peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) * 1024 / 1e6;
}

int main(int count, char** words) try {
  using namespace twofilter::bench;
  std::vector<std::string> arguments(words + 1, words + count);
  arguments.resize(3);
  if (arguments[0] == "ratios") {
    time_ratios(arguments[1], arguments[2]);
  } else if (arguments[0] == "cliffs") {
    time_cliffs(arguments[1]);
  } else if (arguments[0] == "long") {
    time_long_tracks();
  } else if (arguments[0] == "conversions") {
    time_conversions();
  } else if (arguments[0] == "streams") {
    time_streams();
  } else if (arguments[0] == "tracking") {
    time_tracking();
  } else if (arguments[0] == "modes") {
    time_modes();
  } else if (arguments[0] == "nonlinear") {
    time_nonlinear_streams();
  } else if (arguments[0] == "nonlinear-memory") {
    watch_nonlinear_memory();
  } else {
    throw std::invalid_argument(
        "usage: twofilter_bench ratios OUT.json [KEY] | cliffs [KEY] | long | conversions | "
        "streams | tracking | "
        "modes | nonlinear | nonlinear-memory");
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
