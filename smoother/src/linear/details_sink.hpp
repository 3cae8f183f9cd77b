// Takes the details that a kernel with lanes tells of stretches of a model's blocks, and puts them
// into the fields of a result.
#pragma once

#include <span>

#include "linear/model_source.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// Sizes those fields of the result that the options ask for.
void prepare_details(const SmoothOptions& options, const Model& model,
                     const arma::mat& measurements, bool one_block, Smoothed& result);

class DetailsSink final : public kernel::DetailSink {
 public:
  /// The parts are of one model, one to a lane. It fills the fields that are sized.
  DetailsSink(std::span<const Part> parts, int lanes, Smoothed& result);

  [[nodiscard]] bool wants(kernel::Detail detail) const override;
  double* room() override { return record_.data(); }
  void write(kernel::Detail detail, std::size_t step) override;

 private:
  [[nodiscard]] double at(std::size_t slot, std::size_t lane) const {
    return record_[slot * lanes_ + lane];
  }
  void put_estimate(std::size_t lane, std::size_t k, Estimates& to) const;
  void put_square(std::size_t lane, std::size_t k, arma::cube& to) const;
  void put_innovation(std::size_t lane, std::size_t k);

  std::span<const Part> parts_;
  std::size_t lanes_;
  std::size_t states_;
  Smoothed& result_;
  std::vector<double> record_;
  std::vector<double> seen_;  // H times the factor, row by row
};

}  // namespace twofilter::detail
