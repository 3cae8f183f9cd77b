// A bank of filters, one for each mode or hypothesis, and the steps that take it forward and back.
// It weighs the members; recursions/switching.hpp has the mathematics of each.
#pragma once

#include <functional>

#include "motion/dynamics.hpp"
#include "switching/bank_kernel.hpp"

namespace twofilter::detail {

/// What leads into a step.
struct BankMove {
  /// Entry (i, j) is the logarithm of the probability that j follows i, within each run of so many
  /// members. Without rows, each member follows itself.
  small::Dense log_switching{0, 0};
  /// The table of the members' steps, or empty for no motion.
  small::Storage<double> steps{};

  void set_step(int member, int members, const LinearStep& step);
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
  /// Of the standardised innovations, on average over the members.
  double squares;
};

class Bank {
 public:
  Bank() = default;
  /// All members start alike.
  Bank(const arma::vec& probabilities, const arma::vec& mean, const arma::mat& factor);

  [[nodiscard]] int size() const { return shape_.members; }
  [[nodiscard]] int states() const { return shape_.states; }
  [[nodiscard]] double probability(int member) const { return table_[shape_.width + member]; }
  /// Of the leading `count` states: for one member, and for the mixture.
  void moments_of(int member, int count, double* mean, double* covariance) const;
  void moments(int count, double* mean, double* covariance) const;

  void set(int member, const arma::vec& mean, const arma::mat& factor);
  /// Multiplies all deviations.
  void widen(double factor);
  /// Rules out the other members.
  void keep(const std::function<bool(int)>& is_kept);
  [[nodiscard]] Bank advanced(const BankMove& move) const;
  /// In weighing the members, no innovation counts as wider than `widest` times its noise. Throws
  /// MethodError if the numbers overflow.
  BankFit update(const WhiteScalars& scalars, double widest = HUGE_VAL);

  template <class Visit>
  void for_each_part(Visit& visit) {
    for (std::size_t at = 0; at < table_.size(); at += shape_.width) {
      for (int j = 0; j < size(); ++j) visit(table_[at + j]);
    }
  }

 private:
  friend class BackwardBank;

  [[nodiscard]] double* normals() { return &table_[2 * shape_.width]; }
  [[nodiscard]] const double* normals() const { return &table_[2 * shape_.width]; }
  /// Sets the probabilities from weights in place of their logarithms. Returns that of their sum.
  double normalise();
  /// Adds a member's covariance about `mean`, times a weight.
  void add_spread(int member, int count, double weight, const double* mean,
                  double* covariance) const;

  kernel::BankShape shape_{};
  /// The logarithms of the probabilities, the probabilities, and the normals.
  small::Storage<double> table_;
};

/// For each mode, the likelihood of the measurements that come later. It starts at the last step.
class BackwardBank {
 public:
  explicit BackwardBank(const Bank& last);

  /// Takes in the scalars of its step and goes back over the move that led there. Returns the bank
  /// of the step before, whose forward estimate is `filtered`, given all measurements.
  /// With `widest`, no mode is weighed down for a state that narrows by more than so many times.
  /// `other`, if given, is another estimate of that step, and is fused in the same way.
  Bank step_back(const WhiteScalars& scalars, const BankMove& move, const Bank& filtered,
                 double widest = HUGE_VAL, Bank* other = nullptr);

 private:
  /// Returns the logarithm of what the probabilities summed to.
  double fuse(const BankMove& move, double widest, const Bank& forward, Bank& smoothed);

  small::Storage<double> likelihoods_;
  small::Storage<double> pairs_;
  small::Storage<double> shares_;
  small::Storage<double> fused_;
  small::Storage<double> done_;
};

}  // namespace twofilter::detail
