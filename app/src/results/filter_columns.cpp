#include "results/filter_columns.hpp"

#include <fmt/format.h>

namespace twofilter::app {

std::vector<std::string> filter_header(const std::vector<std::string>& states,
                                       const std::vector<std::string>& spread,
                                       CovarianceColumns columns) {
  std::vector<std::string> header;
  for (const char* filter : {"forward_", "backward_"}) {
    std::vector<std::string> own;
    own.reserve(spread.size());
    for (const std::string& state : states) header.push_back(filter + state);
    for (const std::string& state : spread) own.push_back(filter + state);
    if (columns != CovarianceColumns::none)
      std::ranges::copy(covariance_header(own, CovarianceColumns::sd), std::back_inserter(header));
    if (columns == CovarianceColumns::full)
      std::ranges::copy(covariance_header(own, columns), std::back_inserter(header));
  }
  for (std::size_t i = 0; columns == CovarianceColumns::full && i < spread.size(); ++i) {
    for (const std::string& other : spread)
      header.push_back(fmt::format("cov_forward_{}_backward_{}", spread[i], other));
  }
  return header;
}

std::vector<double> filter_cells(const Filters& filters, arma::uword k, CovarianceColumns columns) {
  const arma::uword n = filters.forward.mean.n_rows;
  const bool is_full = columns == CovarianceColumns::full;
  const auto is_known = [k](const Estimates& filter, arma::uword i) {
    return std::isfinite(filter.covariance.at(i, i, k));
  };
  std::vector<double> cells;
  const auto add = [&](bool known, double value) {
    cells.push_back(known ? value : arma::datum::nan);
  };
  for (const Estimates* filter : {&filters.forward, &filters.backward}) {
    for (arma::uword i = 0; i < n; ++i)
      add(!std::isinf(filter->covariance.at(i, i, k)), filter->mean.at(i, k));
    for (arma::uword i = 0; columns != CovarianceColumns::none && i < n; ++i)
      add(is_known(*filter, i), std::sqrt(filter->covariance.at(i, i, k)));
    for (arma::uword i = 0; is_full && i < n; ++i) {
      for (arma::uword j = i; j < n; ++j)
        add(is_known(*filter, i) && is_known(*filter, j), filter->covariance.at(i, j, k));
    }
  }
  for (arma::uword i = 0; is_full && i < n * n; ++i)
    add(is_known(filters.forward, i / n) && is_known(filters.backward, i % n),
        filters.cross.at(i / n, i % n, k));
  return cells;
}

}  // namespace twofilter::app
