// A table whose rows are the steps of a model, and whose named columns are its measurements.
#pragma once

#include <armadillo>
#include <string>
#include <vector>

#include "tables/csv_reader.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {

/// Throws InputError if there are no rows, or too many to hold.
void check_row_count(const std::string& file, std::size_t rows);

class MeasurementReader {
 public:
  /// Throws InputError if one of the columns is missing.
  MeasurementReader(TextInput& input, const std::vector<std::string>& columns, DecimalMark mark);

  /// Reads the next step into `values`, with NaN for what is missing. False at the end.
  bool next(double* values);

  [[nodiscard]] const CsvReader& table() const { return table_; }
  void check_settled() const { numbers_.check_settled(); }

 private:
  CsvReader table_;
  NumberReader numbers_;
  std::vector<std::size_t> columns_;
};

struct MeasurementTable {
  arma::mat values;  ///< one column per step
  std::vector<std::size_t> lines;
};

MeasurementTable read_measurements(TextInput& input, const std::vector<std::string>& columns,
                                   DecimalMark mark);

/// A score for the header that has these columns, and the columns' positions in it.
CsvReader::HeaderScore has_columns(std::vector<std::string> names);
std::size_t require_column(const CsvReader& table, std::string_view name);

}  // namespace twofilter::app
