// Checks a model against its measurements, and splits it into parts that never interact.
#pragma once

#include <armadillo>
#include <optional>
#include <vector>

#include "linear/state_scales.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

/// A measurement's variance below this counts as zero. The kernels could not divide by it.
inline constexpr double least_variance = 1e-280;

struct Block {
  arma::uvec states;                 ///< ascending
  arma::uvec components;             ///< of the measurement, ascending
  std::vector<arma::uword> diffuse;  ///< positions within the block
  StateScales scales;                ///< only if it is exact or has a diffuse state
  bool correlated = false;           ///< whether its measurement noise is ever other than diagonal
  bool exact = false;                ///< whether its measurement noise is ever singular
  /// If not empty, it runs as a noisy one whose job has these.
  arma::vec least_variances{};
  /// If the process noise is a factor for each step, and its rows are a lower triangle with no
  /// negative diagonal entry in these columns, and zero in the others.
  std::optional<arma::uvec> triangle_columns{};
};

/// Throws ModelError or DataError. Unless `split`, the whole model is one block.
std::vector<Block> find_blocks(const Model& model, const arma::mat& measurements, bool split);

}  // namespace twofilter::detail
