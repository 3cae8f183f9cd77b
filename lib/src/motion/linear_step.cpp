#include "motion/linear_step.hpp"

#include "small/products.hpp"
#include "small/reflections.hpp"

namespace twofilter::detail {

small::Storage<double> mean_after(const LinearStep& step, const double* mean) {
  small::Storage<double> next = step.offset;
  for_each_entry(step.matrix, [&](int i, int j) { next[i] += step.matrix(i, j) * mean[j]; });
  return next;
}

LinearStep through(small::Dense matrix, small::Lower<double, int> factor, const double* from,
                   small::Storage<double> to) {
  for_each_entry(matrix, [&](int i, int j) { to[i] -= matrix(i, j) * from[j]; });
  return {std::move(matrix), std::move(factor), std::move(to)};
}

LinearStep joined(const LinearStep& first, const LinearStep& second) {
  return {second.matrix * first.matrix, triangularised(second.factor, second.matrix * first.factor),
          mean_after(second, first.offset.data())};
}

}  // namespace twofilter::detail
