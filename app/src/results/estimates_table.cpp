#include "results/estimates_table.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "io/input_error.hpp"

namespace twofilter::app {

std::vector<std::string> covariance_header(const std::vector<std::string>& states,
                                           CovarianceColumns columns) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (columns == CovarianceColumns::sd) names.push_back(states[i] + "_sd");
    for (std::size_t j = i; columns == CovarianceColumns::full && j < states.size(); ++j) {
      names.push_back(fmt::format("cov_{}_{}", states[i], states[j]));
    }
  }
  return names;
}

void write_covariance(CsvWriter& table, const double* covariance, std::size_t n,
                      CovarianceColumns columns) {
  for (std::size_t i = 0; i < n; ++i) {
    if (columns == CovarianceColumns::sd) table.number(std::sqrt(covariance[i * n + i]));
    for (std::size_t j = i; columns == CovarianceColumns::full && j < n; ++j) {
      table.number(covariance[i * n + j]);
    }
  }
}

EstimatesTable::EstimatesTable(CsvWriter table, const std::vector<std::string>& states,
                               CovarianceColumns columns, bool has_status,
                               const std::vector<std::string>& more)
    : table_(table), states_(states.size()), columns_(columns), has_status_(has_status) {
  std::vector<std::string> header = covariance_header(states, columns);
  header.insert(header.begin(), states.begin(), states.end());
  header.insert(header.begin(), "step");
  if (has_status) header.emplace_back("status");
  header.insert(header.end(), more.begin(), more.end());
  std::set<std::string_view> seen;
  for (const std::string& name : header) {
    if (seen.insert(name).second) continue;
    throw InputError(
        fmt::format("two output columns would be named {}; rename a state", in_quotes(name)));
  }
  for (const std::string& name : header) table_.text(name);
  table_.end_row();
}

void EstimatesTable::write(std::size_t step, const double* mean, const double* covariance,
                           bool is_outlier, const std::vector<double>& more) {
  table_.count(step);
  for (std::size_t i = 0; i < states_; ++i) table_.number(mean[i]);
  write_covariance(table_, covariance, states_, columns_);
  if (has_status_) table_.text(is_outlier ? "outlier" : "used");
  for (const double value : more) table_.number(value);
  table_.end_row();
}

}  // namespace twofilter::app
