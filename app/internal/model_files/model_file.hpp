// A model given by its matrices: see docs/files.md.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model_files/toml_value.hpp"
#include "twofilter/forms.hpp"
#include "twofilter/waypoints.hpp"

namespace twofilter::app {

struct ModelFile {
  std::vector<std::string> states;
  std::vector<std::string> measurements;
  /// Has only its measurement equation if there is a `sequence`.
  Model model{};
  std::optional<SequenceModel> sequence{};
  std::vector<Waypoint> waypoints{};
  /// Step 0 stands for the last row.
  std::optional<Waypoint> destination{};

  [[nodiscard]] bool is_markov() const { return !sequence && waypoints.empty() && !destination; }
  [[nodiscard]] bool lacks_noise() const {
    return is_markov() && (model.transition.noise.given().values().n_rows == 0 ||
                           model.measurement.noise.given().values().n_rows == 0);
  }
  /// The waypoints and the destination, for a table of so many rows.
  [[nodiscard]] std::vector<Waypoint> route(std::size_t rows) const;
  /// The number of steps, if anything in the file fixes it.
  [[nodiscard]] std::optional<std::size_t> steps() const;
  /// The law of the states over so many steps.
  [[nodiscard]] SequenceModel as_sequence(std::size_t rows) const;
  /// Throws InputError if a form of this model over so many steps would not fit in memory.
  void check_size(std::size_t rows) const;
};

/// `other_keys` are passed over. If it `may_lack_noise`, one that a Markov model without waypoints
/// leaves out is empty.
ModelFile read_model(const TomlValue& file, std::vector<std::string_view> other_keys = {},
                     bool may_lack_noise = false);

Prior read_prior(const TomlValue& table, std::size_t states,
                 std::vector<std::string_view> other_keys = {});
/// The mean, the covariance and the origin_covariance in a table.
Waypoint read_end(const TomlValue& table);

/// The words for each Form and each Boundary, in the order of their values.
std::vector<std::string_view> form_names();
std::vector<std::string_view> boundary_names();

}  // namespace twofilter::app
