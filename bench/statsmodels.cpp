// Hands tracks to statsmodels_baseline.py, which times them itself, as a file of doubles.
#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <fstream>

#include "baselines.hpp"

namespace twofilter::bench {

double statsmodels_seconds(std::span<const Track> tracks, Answer& answer) {
  const std::string path =
      std::filesystem::temp_directory_path() / ("twofilter-bench-" + std::to_string(getpid()));
  {
    std::ofstream file(path, std::ios::binary);
    for (const Track& track : tracks) {
      const std::vector<double> sizes{1.0 * track.states, 1.0 * track.components,
                                      static_cast<double>(track.steps)};
      for (const auto* part : {&sizes, &track.prior_mean, &track.prior_covariance,
                               &track.transitions, &track.process_noises, &track.measurement_matrix,
                               &track.measurement_noise, &track.measurements}) {
        file.write(reinterpret_cast<const char*>(part->data()),
                   static_cast<std::streamsize>(part->size() * sizeof(double)));
      }
    }
  }
  const std::string command =
      "/usr/bin/python3 '" TWOFILTER_BENCH_DIR "/statsmodels_baseline.py' '" + path + "'";
  FILE* reply = popen(command.c_str(), "r");  // NOLINT(cert-env33-c)
  std::vector<double> seconds(1);
  bool whole = reply != nullptr;
  for (std::vector<double>* part : {&seconds, &answer.means, &answer.covariances}) {
    whole = whole && std::fread(part->data(), sizeof(double), part->size(), reply) == part->size();
  }
  if (reply != nullptr) pclose(reply);
  std::filesystem::remove(path);
  if (!whole) throw std::runtime_error("the statsmodels baseline failed");
  return seconds[0];
}

}  // namespace twofilter::bench
