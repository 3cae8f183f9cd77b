#include "linear/result_sizes.hpp"

#include <iomanip>
#include <memory>
#include <new>

#include "checks/text.hpp"
#include "system/large_pages.hpp"

namespace twofilter::detail {
namespace {

/// A failure to allocate that says what was too large.
class TooLarge : public std::bad_alloc {
 public:
  explicit TooLarge(std::string message)
      : message_(std::make_shared<const std::string>(std::move(message))) {}

  [[nodiscard]] const char* what() const noexcept override { return message_->c_str(); }

 private:
  std::shared_ptr<const std::string> message_;  // so that a copy cannot throw
};

}  // namespace

void prepare(arma::cube& matrices, arma::uword size, arma::uword count, const char* name) {
  const bool is_new = matrices.n_elem < size * size * count;
  try {
    matrices.set_size(size, size, count);
  } catch (const std::bad_alloc&) {
    const double gigabytes = 8e-9 * static_cast<double>(size * size) * static_cast<double>(count);
    throw TooLarge(text(name, ": ", count, " matrices of ", size, " x ", size, " take ", std::fixed,
                        std::setprecision(1), gigabytes,
                        " GB, which is more memory than there is; turn that option off"));
  }
  if (is_new) ask_for_large_pages(matrices.memptr(), matrices.n_elem);
}

void prepare(Estimates& estimates, arma::uword states, arma::uword steps, bool covariance) {
  prepare(estimates.covariance, states, covariance ? steps : 0, "covariance");
  const bool is_new = estimates.mean.n_elem < states * steps;
  estimates.mean.set_size(states, steps);
  if (is_new) ask_for_large_pages(estimates.mean.memptr(), estimates.mean.n_elem);
}

}  // namespace twofilter::detail
