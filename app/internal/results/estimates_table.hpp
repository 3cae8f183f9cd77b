// The output for a matrix model: `step`, the states, then their deviations or covariances.
#pragma once

#include <string>
#include <vector>

#include "tables/csv_writer.hpp"

namespace twofilter::app {

enum class CovarianceColumns { sd, full, none };

/// The names of the columns that follow the states.
std::vector<std::string> covariance_header(const std::vector<std::string>& states,
                                           CovarianceColumns columns);

/// Their values, from a symmetric matrix of size n.
void write_covariance(CsvWriter& table, const double* covariance, std::size_t n,
                      CovarianceColumns columns);

class EstimatesTable {
 public:
  /// Writes the header. Throws InputError if two columns would have the same name. With
  /// `has_status`, a column says which rows hold an outlier. `more` columns come last.
  EstimatesTable(CsvWriter table, const std::vector<std::string>& states, CovarianceColumns columns,
                 bool has_status = false, const std::vector<std::string>& more = {});

  /// `covariance` is not read if no column needs it.
  void write(std::size_t step, const double* mean, const double* covariance,
             bool is_outlier = false, const std::vector<double>& more = {});

 private:
  CsvWriter table_;
  std::size_t states_;
  CovarianceColumns columns_;
  bool has_status_;
};

}  // namespace twofilter::app
