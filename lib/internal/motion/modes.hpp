// The modes of a switching motion: where each keeps its states among those of all, and how likely
// each is to follow another. See "Switching modes" in docs/method.md.
#pragma once

#include "small/armadillo.hpp"
#include "twofilter/motion.hpp"

namespace twofilter::detail {

/// The states of all modes: the axes, then the further states of users' motions, then a turn rate.
struct ModeLayout {
  std::size_t axes = 0;
  std::size_t per_axis = 0;
  std::size_t states = 0;
  bool has_turn_rate = false;
  /// For each mode, the places of its states, in rising order.
  std::vector<arma::uvec> places{};
};

class ModeSet {
 public:
  /// Throws ModelError.
  ModeSet(std::vector<Mode> modes, const arma::mat& rates);

  [[nodiscard]] const std::vector<Mode>& modes() const { return modes_; }
  [[nodiscard]] const ModeLayout& layout() const { return layout_; }
  /// Entry (i, j) is the rate of switches from i to j. Each row sums to zero.
  [[nodiscard]] const arma::mat& rates() const { return rates_; }
  [[nodiscard]] const arma::vec& first_probabilities() const { return first_; }
  [[nodiscard]] bool is_linear() const;
  /// A wide prior would rule out the modes that have more states, before the measurements could
  /// speak for them. So until there have been enough times to know those states, no estimate counts
  /// as wider than this many deviations of what narrows it.
  [[nodiscard]] double widest_after(std::size_t times) const;
  [[nodiscard]] bool is_in_every_mode(std::size_t state) const;

  /// One mode holds through a step, so a step in which several switches are likely is taken in so
  /// many equal parts.
  [[nodiscard]] int parts(double dt) const;
  /// (34): entry (i, j) is the probability of mode j at `dt` after mode i.
  [[nodiscard]] small::Dense switching(double dt) const;

 private:
  std::vector<Mode> modes_;
  ModeLayout layout_;
  arma::mat rates_;
  double fastest_;
  /// Of I + rates / fastest, none of whose entries is negative.
  std::vector<small::Dense> powers_;
  arma::vec first_;
};

}  // namespace twofilter::detail
