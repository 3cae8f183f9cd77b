// Writes TOML as it goes, with one line for each step of a list.
#pragma once

#include <armadillo>
#include <string>
#include <string_view>
#include <vector>

#include "io/output.hpp"
#include "twofilter/model.hpp"

namespace twofilter::app {

class TomlWriter {
 public:
  /// Starts with the format version.
  explicit TomlWriter(Output& output);

  void table(std::string_view name);

  void text(std::string_view key, std::string_view value);
  void texts(std::string_view key, const std::vector<std::string>& values);
  void count(std::string_view key, std::size_t value);
  void vector(std::string_view key, const arma::vec& value);
  void matrices(std::string_view key, const Matrices& values);
  void vectors(std::string_view key, const Vectors& values);

 private:
  void start(std::string_view key);
  void put_number(double value);
  void put_text(std::string_view value);
  void put_vector(const arma::mat& values);
  void put_matrix(const arma::mat& matrix);
  template <class Put>
  void put_list(std::size_t size, std::string_view gap, Put put);

  Output& output_;
};

}  // namespace twofilter::app
