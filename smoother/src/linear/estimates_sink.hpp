// Takes the output records of a kernel, and scatters each lane to the states of its block in
// estimates that are sized already.
#pragma once

#include <cstdint>
#include <memory_resource>
#include <vector>

#include "execution/sequences.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

class EstimatesSink final : public kernel::Sink {
 public:
  EstimatesSink(kernel::Layout layout, int lanes, std::size_t steps,
                std::pmr::memory_resource* memory);

  /// Sends one run of a lane to these states and steps of `estimates`, whose covariance is either
  /// sized or empty. Their covariances with all other states are set to zero. States beyond its
  /// last are left out.
  void connect(int lane, const arma::uvec& states, const Stretch& stretch, Estimates& estimates,
               int run = 0);
  /// Also sends the means and the variances of lane 0 here, one column to a step.
  void connect_variances(std::size_t steps, arma::mat& means, arma::mat& variances);

  /// From now on it raises these to the variances that it is given, in any lane.
  void watch_variances(arma::vec& widest) { widest_ = &widest; }

  Room room() override { return {records_.data(), at_once_}; }
  void write(std::size_t step, std::size_t count) override;
  void expect_one_covariance() override;

 private:
  /// Values that lie side by side in one step's mean or covariance.
  struct Strip {
    double* to;
    std::size_t stride;
    std::size_t steps;
    std::size_t first;  ///< of its places in `Part::from`
    std::size_t size;
  };

  /// The means, or the covariances.
  struct Part {
    explicit Part(std::pmr::memory_resource* memory)
        : strips(memory), from(memory), patches(memory) {}

    void add(double* to, std::size_t stride, std::size_t steps, std::size_t place);

    std::pmr::vector<Strip> strips;
    std::pmr::vector<std::uint32_t> from;
    /// Of a full room. Empty unless each lane has one strip, of whole steps, and all are alike.
    std::pmr::vector<kernel::Patch> patches;
  };

  void raise_widest(std::size_t count) const;
  void find_patches(Part& part) const;
  /// False if the steps are not the same for every lane.
  [[nodiscard]] bool write_all_lanes(const Part& part, std::size_t step) const;
  void prefetch_earlier(const Strip& strip, std::size_t step, std::size_t count) const;
  void write(const Strip& strip, const std::uint32_t* from, std::size_t step,
             std::size_t count) const;

  kernel::Layout layout_;
  std::size_t lanes_;
  std::size_t record_size_;
  std::size_t at_once_;
  std::pmr::vector<double> records_;  // and then as many of zeros
  kernel::Transposes transposes_;
  bool started_ = false;
  bool has_one_covariance_ = false;
  arma::vec* widest_ = nullptr;
  Part means_;
  Part covariances_;
};

}  // namespace twofilter::detail
