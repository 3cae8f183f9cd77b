// A bank of filters, one for each mode or hypothesis, and the steps that take it forward and back.
// The mathematics of each member is in recursions/switching.hpp.
#pragma once

#include <functional>
#include <memory>

#include "motion/dynamics.hpp"

namespace twofilter::detail {

/// What leads into a step.
struct BankMove {
  /// Entry (i, j) is the logarithm of the probability that j follows i. Without rows, each member
  /// follows itself.
  small::Dense log_switching{0, 0};
  /// One for each member, or none for no motion.
  std::vector<LinearStep> steps{};
};

/// values = rows x + unit noise
struct WhiteScalars {
  small::Storage<double> rows{};  ///< one after another
  small::Storage<double> values{};
  /// What whitening has taken out of the log-likelihood, with the powers of 2 pi.
  double log_scale = 0;
};

struct BankFit {
  double log_likelihood;
  /// The largest deviation of an innovation, over that of its noise.
  double stiffness;
};

class Bank {
 public:
  Bank() = default;
  /// All members start alike.
  Bank(const arma::vec& probabilities, const arma::vec& mean, const arma::mat& factor);

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int states() const { return states_; }
  [[nodiscard]] double probability(int member) const { return std::exp(*numbers(member)); }
  /// Of the leading `count` states: for one member, and for the mixture.
  void moments_of(int member, int count, double* mean, double* covariance) const;
  void moments(int count, double* mean, double* covariance) const;

  void set(int member, const arma::vec& mean, const arma::mat& factor);
  /// Rules out the other members.
  void keep(const std::function<bool(int)>& is_kept);
  [[nodiscard]] Bank advanced(const BankMove& move) const;
  /// In weighing the members, no innovation counts as wider than `widest` times its noise. Throws
  /// MethodError if the numbers overflow.
  BankFit update(const WhiteScalars& scalars, double widest = HUGE_VAL);

  /// The logarithm of a member's probability, its mean, and its factor row by row.
  [[nodiscard]] double* numbers(int member) { return &numbers_[member * stride()]; }
  [[nodiscard]] const double* numbers(int member) const { return &numbers_[member * stride()]; }

  template <class Visit>
  void for_each_part(Visit& visit) {
    for (double& number : numbers_) visit(number);
  }

 private:
  [[nodiscard]] std::size_t stride() const {
    return 1 + static_cast<std::size_t>(states_) * (states_ + 3) / 2;
  }

  int size_ = 0;
  int states_ = 0;
  small::Storage<double> numbers_;
};

/// For each mode, the likelihood of the measurements that come later. It starts at the last step.
class BackwardBank {
 public:
  static std::unique_ptr<BackwardBank> make(const Bank& last);
  virtual ~BackwardBank() = default;

  /// Takes in the scalars of its step and goes back over the move that led there. Returns the bank
  /// of the step before, whose forward estimate is `filtered`, given all measurements.
  virtual Bank step_back(const WhiteScalars& scalars, const BankMove& move,
                         const Bank& filtered) = 0;
};

}  // namespace twofilter::detail
