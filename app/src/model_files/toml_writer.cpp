#include "model_files/toml_writer.hpp"

#include <cmath>

namespace twofilter::app {

TomlWriter::TomlWriter(Output& output) : output_(output) { output_.put("format = 1\n"); }

void TomlWriter::table(std::string_view name) { output_.put(fmt::format("\n[{}]\n", name)); }
void TomlWriter::start(std::string_view key) { output_.put(fmt::format("{} = ", key)); }

template <class Put>
void TomlWriter::put_list(std::size_t size, std::string_view gap, Put put) {
  output_.put('[');
  for (std::size_t i = 0; i < size; ++i) {
    if (i > 0) output_.put(',');
    if (i > 0 || gap != " ") output_.put(gap);
    put(i);
  }
  output_.put(gap == " " ? "]" : ",\n]");
}

void TomlWriter::put_number(double value) {
  // A long whole number would be taken for an integer, and overflow.
  std::abs(value) < 1e15 ? output_.put(value) : output_.put(fmt::format("{:.16e}", value));
}

void TomlWriter::put_text(std::string_view value) {
  output_.put('"');
  for (const char c : value) {
    const bool special = c == '"' || c == '\\' || c == '\x7F' || (c >= 0 && c < ' ');
    special ? output_.put(fmt::format("\\u{:04X}", int{c})) : output_.put(c);
  }
  output_.put('"');
}

void TomlWriter::put_vector(const arma::mat& values) {
  put_list(values.n_elem, " ", [&](std::size_t i) { put_number(values[i]); });
}

void TomlWriter::put_matrix(const arma::mat& matrix) {
  put_list(matrix.n_rows, " ", [&](std::size_t i) { put_vector(matrix.row(i)); });
}

void TomlWriter::text(std::string_view key, std::string_view value) {
  start(key);
  put_text(value);
  output_.put('\n');
}

void TomlWriter::texts(std::string_view key, const std::vector<std::string>& values) {
  start(key);
  put_list(values.size(), " ", [&](std::size_t i) { put_text(values[i]); });
  output_.put('\n');
}

void TomlWriter::count(std::string_view key, std::size_t value) {
  output_.put(fmt::format("{} = {}\n", key, value));
}

void TomlWriter::vector(std::string_view key, const arma::vec& value) {
  start(key);
  put_vector(value);
  output_.put('\n');
}

void TomlWriter::matrices(std::string_view key, const Matrices& values) {
  start(key);
  if (!values.varies()) {
    put_matrix(values.at(0));
  } else if (values.values().n_slices == 0) {
    output_.put("[]");
  } else {
    put_list(values.values().n_slices, "\n  ", [&](std::size_t k) { put_matrix(values.at(k)); });
  }
  output_.put('\n');
}

void TomlWriter::vectors(std::string_view key, const Vectors& values) {
  if (values.empty() || values.values().is_zero()) return;
  if (!values.varies()) return vector(key, values.values());
  start(key);
  put_list(values.values().n_cols, "\n  ",
           [&](std::size_t k) { put_vector(values.values().col(k)); });
  output_.put('\n');
}

}  // namespace twofilter::app
