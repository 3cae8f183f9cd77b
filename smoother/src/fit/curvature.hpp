// What the log-likelihood looks like about the best point: which parameters are free to move, how
// it curves in those, and so what is left to gain. All is in the coordinates of the search.
#pragma once

#include "fit/quasi_newton.hpp"

namespace twofilter::detail {

class Curvature {
 public:
  /// It may move the best point: to the edge of the model's range, off a plateau, or off a saddle.
  explicit Curvature(BestPoint& best);

  /// Whether it has found more than a slight gain, and so is out of date.
  [[nodiscard]] bool has_moved() const { return has_moved_; }
  /// Whether a parameter has stopped where the model ends, other than at zero.
  [[nodiscard]] bool is_cut_off() const { return is_cut_off_; }
  [[nodiscard]] const SearchBox& box() const { return box_; }
  [[nodiscard]] const arma::vec& scales() const { return scales_; }

  /// Newton's step for this gradient. Half their product is the gain that it expects.
  [[nodiscard]] arma::vec step(const arma::vec& gradient) const;

  /// The inverse over the directions that curve, and as columns the directions that do not.
  [[nodiscard]] arma::mat covariance() const;
  [[nodiscard]] arma::mat open_directions() const;
  /// As columns: the eigenvectors, a standard error long, and then those that curve too little for
  /// differences to tell, in the scales. Parameters at a bound have no part in either.
  [[nodiscard]] std::pair<arma::mat, arma::mat> firm_and_weak_axes() const;
  [[nodiscard]] const std::vector<ParameterStatus>& status() const { return status_; }

 private:
  enum class Side { flat, falls, rises };

  /// Column i of the negative Hessian. It is zero if that parameter is held at an edge.
  arma::vec column(BestPoint& best, const arma::vec& centre, const arma::vec& gradient,
                   arma::uword i);
  void move_to_edge(BestPoint& best, arma::uword i, double beyond);
  void explore_plateau(BestPoint& best, arma::uword i);
  static Side explore_side(BestPoint& best, arma::uword i, double unit);
  void decompose(const arma::mat& hessian, const arma::vec& gradient, const Resolution& resolution);
  void leave_saddle(BestPoint& best) const;
  /// The eigenvectors up to this value, and the parameters on a plateau.
  [[nodiscard]] arma::mat directions_up_to(double value) const;

  std::vector<ParameterStatus> status_;
  SearchBox box_;
  arma::vec scales_;
  /// Of the free parameters, in their scales. The vectors have a row for every parameter.
  arma::vec values_;
  arma::mat vectors_;
  double least_value_ = 0;
  bool has_moved_ = false;
  bool is_cut_off_ = false;
};

}  // namespace twofilter::detail
