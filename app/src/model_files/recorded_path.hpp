// The truth of a scenario from a table: see "A recorded path" in docs/scenarios.md.
#pragma once

#include "model_files/toml_value.hpp"
#include "twofilter/motion.hpp"

namespace twofilter::app {

class RecordedPath {
 public:
  /// `given` names the table, beside the scenario's own file. Throws InputError.
  RecordedPath(const TomlValue& given, const Motion& motion);

  /// In seconds from the first.
  [[nodiscard]] const arma::vec& times() const { return times_; }
  /// The motion's states at rising times within those. One that is not known is NaN.
  [[nodiscard]] arma::mat at(const arma::vec& times) const;

 private:
  void find_velocities(arma::uword position);

  const TomlValue& given_;
  std::size_t axes_;
  std::size_t per_axis_;
  arma::vec times_;
  arma::mat states_;
};

}  // namespace twofilter::app
