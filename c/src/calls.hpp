// What every function of the C interface does at its edge: it checks pointers and sizes, keeps
// traps off, and turns exceptions into statuses.
#pragma once

#include <armadillo>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>

#include "system/traps.hpp"
#include "twofilter/twofilter.h"

// NOLINTBEGIN(readability-identifier-naming)
struct twofilter_options {
  std::map<std::string, arma::vec, std::less<>> values;
};

struct twofilter_result {
  /// Their columns, or slices, are the steps.
  std::map<std::string_view, arma::cube> arrays{};
  std::string note{};

  void add(std::string_view name, const arma::mat& values) {
    arrays.emplace(name, arma::cube(values.memptr(), values.n_rows, values.n_cols, 1));
  }
  void add(std::string_view name, arma::cube&& values) { arrays.emplace(name, std::move(values)); }
  void add(std::string_view name, double value) { add(name, arma::mat{value}); }
  /// Unless it is empty, or is there already.
  void remark(const std::string& sentence);
};
// NOLINTEND(readability-identifier-naming)

namespace twofilter::c {

struct Refusal : std::runtime_error {
  explicit Refusal(const std::string& why, twofilter_status kind = TWOFILTER_BAD_ARGUMENT)
      : std::runtime_error(why), status(kind) {}

  twofilter_status status;
};

/// Of the exception that is being handled. It keeps the message too.
twofilter_status current_status() noexcept;

template <class Work>
twofilter_status run(Work work) noexcept {
  const detail::WithoutTraps held;
  try {
    work();
    return TWOFILTER_OK;
  } catch (...) {
    return current_status();
  }
}

template <class Thing>
Thing& pointed_to(Thing* pointer, const char* argument) {
  if (pointer == nullptr) throw Refusal(std::string(argument) + ": is a null pointer");
  return *pointer;
}

inline std::string_view text_at(const char* text, const char* argument) {
  return &pointed_to(text, argument);
}

/// Of rows of so many entries, as C has them. Each becomes a column.
arma::mat copy_of(const double* values, std::size_t entries, std::size_t rows,
                  const char* argument);
/// From one or more matrices, each row by row.
arma::cube matrices_of(const arma::vec& values, std::size_t rows, std::size_t columns,
                       std::string_view name);
/// Throws unless it is a whole number, 0 or more.
std::size_t count_of(double value, std::string_view name);

/// Makes a handle of what `make` returns.
template <class Handle, class Make>
twofilter_status give(Handle** made, Make make) noexcept {
  return run([&] {
    Handle*& place = pointed_to(made, "made");
    place = std::make_unique<Handle>(make()).release();
  });
}

/// The options of one call, of which all must be asked for.
class OptionReader {
 public:
  explicit OptionReader(const twofilter_options* options) : options_(options) {}

  /// Empty if it is not there.
  arma::vec values(std::string_view name);
  std::optional<double> number(std::string_view name);
  bool flag(std::string_view name, bool otherwise = false) {
    return number(name).value_or(otherwise ? 1 : 0) != 0;
  }
  std::size_t count(std::string_view name, std::size_t otherwise);
  /// Throws if any has not been asked for.
  void finish() const;

 private:
  const twofilter_options* options_;
  std::set<std::string_view> asked_;
};

}  // namespace twofilter::c
