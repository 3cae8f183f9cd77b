#include "motion/inputs.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"

namespace twofilter::detail {

void check_inputs(std::size_t count, const arma::mat& inputs, std::optional<std::size_t> step) {
  if (inputs.n_rows != count) {
    throw DataError("inputs", step, text("are ", inputs.n_rows, ", but the motion takes ", count));
  }
  if (const arma::uvec bad = arma::find(arma::abs(inputs) == HUGE_VAL); !bad.is_empty()) {
    throw DataError("inputs", step.value_or(bad[0] / inputs.n_rows),
                    "one is infinite; NaN keeps the one before");
  }
}

void hold_inputs(Numbers& held, std::span<const double> given) {
  if (held.empty()) held.assign(given.begin(), given.end());
  for (std::size_t i = 0; i < given.size(); ++i)
    held[i] = std::isnan(given[i]) ? held[i] : given[i];
}

Numbers inputs_into(const Numbers& held, std::span<const double> given) {
  Numbers own(given.begin(), given.end());
  hold_inputs(own, held);
  return own;
}

arma::mat inputs_into_steps(std::size_t count, const arma::mat& given, arma::uword steps) {
  if (given.is_empty() && count == 0) return {};
  check_inputs(count, given, {});
  if (given.n_cols != steps)
    throw DataError("inputs", {},
                    text("are given for ", given.n_cols, " times, but there are ", steps));
  arma::mat into(arma::size(given));
  Numbers held;
  for (arma::uword k = 0; k < steps; ++k) {
    const std::span own(given.colptr(k), given.n_rows);
    std::ranges::copy(inputs_into(held, own), into.colptr(k));
    hold_inputs(held, own);
  }
  return into;
}

}  // namespace twofilter::detail
