// Takes the details that a kernel with lanes tells of stretches of a model's blocks, and puts them
// where they are wanted.
#pragma once

#include <span>

#include "linear/details.hpp"
#include "linear/model_source.hpp"

namespace twofilter::detail {

/// Sizes those that are wanted.
void prepare_details(const Details& details, const Model& model, const arma::mat& measurements,
                     bool one_block);

class DetailsSink final : public kernel::DetailSink {
 public:
  /// The parts are of one model, one to a lane.
  DetailsSink(std::span<const Part> parts, int lanes, const Details& details);

  [[nodiscard]] bool wants(kernel::Detail detail) const override;
  double* room() override { return record_.data(); }
  void write(kernel::Detail detail, std::size_t step) override;

 private:
  [[nodiscard]] double at(std::size_t slot, std::size_t lane) const {
    return record_[slot * lanes_ + lane];
  }
  void put_estimate(std::size_t lane, std::size_t k, Estimates& to) const;
  void put_square(std::size_t lane, std::size_t k, arma::cube& to,
                  std::size_t first_slot = 0) const;
  void put_innovation(std::size_t lane, std::size_t k);

  std::span<const Part> parts_;
  std::size_t lanes_;
  std::size_t states_;
  Details to_;
  std::vector<double> record_;
  std::vector<double> seen_;  // H times the factor, row by row
};

}  // namespace twofilter::detail
