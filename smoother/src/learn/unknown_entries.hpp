// The unknown parts of a model of matrices, as parameters: changes from a start, each in a unit
// that suits it. A covariance is changed through its Cholesky factor, so that it stays one, and a
// singular one lies inside the range and not at its edge.
#pragma once

#include "twofilter/learn.hpp"

namespace twofilter::detail {

class UnknownEntries {
 public:
  /// `start` has been checked. The scales are deviations of its states and of its measurements.
  UnknownEntries(Model start, const UnknownParts& unknown, const arma::vec& state_scales,
                 const arma::vec& measurement_scales);

  [[nodiscard]] std::size_t size() const { return names_.size(); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] Model model(const arma::vec& changes) const;
  /// The entries that they stand for. Of a covariance, those are its lower triangle.
  [[nodiscard]] arma::vec values(const arma::vec& changes) const;
  /// For each, whether it is a variance that those before it explain in full, as far as the
  /// `errors` of the changes can tell.
  [[nodiscard]] std::vector<bool> singular(const arma::vec& changes, const arma::vec& errors) const;

 private:
  struct Part {
    std::function<void(Model&, arma::mat)> put;
    /// If it is a covariance, its factor.
    arma::mat start;
    bool is_covariance;
    arma::uvec places{};
    arma::vec units{};
    arma::uword first = 0;

    [[nodiscard]] arma::mat changed(const arma::vec& changes) const;
    [[nodiscard]] arma::mat value(const arma::vec& changes) const;
  };

  void add(Part part, const std::string& name, const arma::umat& is_unknown, const arma::mat& units,
           bool is_vector = false);
  void add_covariance(std::function<void(Model&, arma::mat)> put, const std::string& name,
                      const arma::mat& start, Unknown unknown, const arma::vec& scales);
  void add_equation(Equation Model::*member, const std::string& name,
                    const UnknownEquation& unknown, const arma::vec& outputs,
                    const arma::vec& inputs);

  Model start_;
  std::vector<Part> parts_;
  std::vector<std::string> names_;
};

}  // namespace twofilter::detail
