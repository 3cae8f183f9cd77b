// The bytes of a saved stream, as "Saved streams" in docs/tracking.md describes them. An object has
// one function that shows its parts to an Archive, which either writes them or reads them.
#pragma once

#include <armadillo>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "small/matrix.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

enum class StreamKind { timed, steps, track, destinations };

/// A hash of the numbers that a model was given, which ties a saved stream to its model.
class Fingerprint {
 public:
  void add(double value);
  void add(std::size_t value) { add(static_cast<double>(value)); }
  template <class Numbers>
  void add_all(const Numbers& values) {
    add(static_cast<std::size_t>(values.size()));
    for (const auto value : values) add(static_cast<double>(value));
  }
  [[nodiscard]] std::uint64_t value() const { return hash_; }

  /// FNV-1a, which any change of one byte changes.
  void add_bytes(std::span<const std::byte> bytes);

 private:
  std::uint64_t hash_ = 0xcbf29ce484222325;
};

class Archive {
 public:
  static Archive for_writing(StreamKind kind, std::uint64_t fingerprint);
  /// Throws DataError for bytes that are damaged, newer or of another kind, and ModelError for
  /// another fingerprint. Refers to the bytes.
  static Archive for_reading(std::span<const std::byte> bytes, StreamKind kind,
                             std::uint64_t fingerprint);

  [[nodiscard]] std::uint64_t format() const { return format_; }
  [[nodiscard]] bool is_reading() const { return reading_; }
  /// For parts at the very end, which a saved stream may lack.
  [[nodiscard]] bool has_more() const { return !reading_ || !rest_.empty(); }
  /// The end of writing, and that of reading.
  [[nodiscard]] std::vector<std::byte> finish();
  void require_end() const { require(rest_.empty()); }
  /// Throws DataError unless what was read makes sense.
  static void require(bool sensible);

  template <class... Parts>
  void operator()(Parts&... parts) {
    (visit(parts), ...);
  }

  /// For a number to which the format gives more digits than it has.
  void as_sum(double& value) { visit_sum({&value, 1}); }

  /// The length of a list: as it is, or as it was read.
  std::size_t length(std::size_t own);

  template <class V, bool L>
  void of_any_size(small::Matrix<V, int, int, L>& matrix) {
    const auto rows = static_cast<int>(length(matrix.rows()));
    const auto columns = static_cast<int>(length(matrix.columns()));
    if (reading_) {
      require((rows == matrix.rows() || rows == 2 * matrix.rows()) && (!L || columns == rows));
      matrix = {rows, columns};
    }
    visit(matrix);
  }
  template <class V, int N>
  void of_any_size(small::Lower<V, small::Fixed<N>>& matrix) {
    require(length(N) == N && length(N) == N);
    visit(matrix);
  }
  template <class V>
  void of_any_width(small::Matrix<V, int, int>& matrix) {
    const int rows = matrix.rows();
    of_any_size(matrix);
    require(matrix.rows() == rows);
  }

 private:
  Archive() = default;

  void word(std::uint64_t& value);
  void visit(std::size_t& value);
  void visit(bool& value);
  void visit(double& value);
  void visit(std::string& text);
  /// A proper one, of any size.
  void visit(Prior& prior);
  /// As a power of two and a sum of three doubles, of which the `parts` are the first.
  void visit_sum(std::span<double> parts);
  template <int Count>
  void visit(small::Expansion<Count>& value) {
    visit_sum(value.parts());
  }
  void visit(arma::mat& values) {
    for (double& value : values) visit(value);
  }
  void visit(arma::vec& values) { visit(static_cast<arma::mat&>(values)); }

  template <class V, class R, class C, bool L>
  void visit(small::Matrix<V, R, C, L>& matrix) {
    for_each_entry(matrix, [&](int i, int j) { visit(matrix(i, j)); });
  }

  template <class T, class Allocator>
  void visit(std::vector<T, Allocator>& list) {
    list.resize(length(list.size()));
    for (T& each : list) visit(each);
  }

  template <class T>
  void visit(std::optional<T>& value) {
    bool present = value.has_value();
    visit(present);
    value = present ? std::optional(value.value_or(T())) : std::nullopt;
    if (value) visit(*value);
  }

  template <class T>
  void visit(T& whole) {
    whole.for_each_part(*this);
  }

  bool reading_ = false;
  std::uint64_t format_ = 0;
  std::vector<std::byte> written_;
  std::span<const std::byte> rest_;
};

}  // namespace twofilter::detail
