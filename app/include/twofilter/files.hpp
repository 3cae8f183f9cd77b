// Model and scenario files, as docs/files.md and docs/scenarios.md describe them. This header
// belongs to the target twofilter::files.
//
//   const twofilter::LoadedModel loaded = twofilter::load_model("radar.toml");
//   const auto& model = std::get<twofilter::TimedModel>(loaded.model);
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "twofilter/errors.hpp"
#include "twofilter/scenario.hpp"

namespace twofilter {

/// A file cannot be read, or is malformed. The cause names the file and the line.
class FileError : public Error {
 public:
  using Error::Error;
};

/// What a model file holds.
struct LoadedModel {
  /// The model, of whichever kind the file has.
  AnyModel model{};
  /// The names of its states.
  std::vector<std::string> states{};
  /// The names of the measurement's components. Angles are in radians in the model, so the values
  /// of such a column are to be multiplied by its scale.
  std::vector<std::string> columns{};
  /// One for each of those columns.
  arma::vec scales{};
  /// Empty, or for each sensor the facts that the file gives as numbers. Those that it takes from
  /// columns are NaN.
  std::vector<Facts> facts{};
};

/// The file must give all noise. `steps` places a destination that is at the last step, and is
/// needed only then. Throws FileError.
[[nodiscard]] LoadedModel load_model(const std::filesystem::path& path, std::size_t steps = 0);

/// Throws FileError.
[[nodiscard]] Scenario load_scenario(const std::filesystem::path& path);

}  // namespace twofilter
