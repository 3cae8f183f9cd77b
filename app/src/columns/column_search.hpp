// Weighs columns by their names and by their first cells. All of it throws InputError, with no
// place, naming the flag that would help.
#pragma once

#include <algorithm>
#include <functional>

#include "columns/track_columns.hpp"

namespace twofilter::app {

using Names = std::initializer_list<std::string_view>;
using Columns = std::vector<std::size_t>;

/// Keeps those that pass the test, if any does.
template <class Test>
void prefer(Columns& columns, Test test) {
  if (std::ranges::any_of(columns, test)) std::erase_if(columns, std::not_fn(test));
}

class ColumnSearch;

/// What a column is sought for.
struct Role {
  /// Bare names, from the best.
  std::vector<std::string_view> usual;
  /// Any other name needs one of these words, and none of those.
  std::vector<std::string_view> words{};
  std::vector<std::string_view> unless{};
  /// What the cells of such a column must be like. Without it, mostly numbers.
  bool (*fits)(const ColumnSearch&, std::size_t) = nullptr;
  /// Cells that rule out even a usual name.
  bool (*rules_out)(const ColumnSearch&, std::size_t) = nullptr;
};

struct Candidate {
  std::size_t column;
  int weight;
  bool is_usual;
};

class ColumnSearch {
 public:
  ColumnSearch(const Header& header, const Sample& sample);

  [[nodiscard]] const Header& header() const { return header_; }
  [[nodiscard]] const Sample& sample() const { return sample_; }
  /// Without their spelling and their units: "Latitude (deg)" is "latitude".
  [[nodiscard]] const std::vector<std::string>& bare_names() const { return bare_; }
  [[nodiscard]] const std::vector<std::string>& words(std::size_t column) const {
    return words_[column];
  }
  [[nodiscard]] bool has_word(std::size_t column, Names any) const;

  /// The words that tell its unit or its sense: those of its name, of any rows of labels, and after
  /// its first number.
  [[nodiscard]] std::vector<std::string> unit_words(std::size_t column) const;
  /// Whether its name ends in a unit.
  [[nodiscard]] bool has_unit(std::size_t column) const { return stems_[column] != words_[column]; }

  /// From the best. A usual name weighs most. Next is one that differs from a usual one only by the
  /// words of a `fellow`, such as the latitude, and last one that has a word of the role.
  [[nodiscard]] std::vector<Candidate> weighed(const Role& role,
                                               std::optional<std::size_t> fellow = {}) const;
  /// Throws if the first two weigh the same.
  [[nodiscard]] std::optional<std::size_t> best(const std::vector<Candidate>& found,
                                                std::string_view flag) const;
  /// The column with the first of these bare names that occurs.
  [[nodiscard]] std::optional<std::size_t> usual(Names names, std::string_view flag) const;
  [[nodiscard]] std::size_t named(const std::string& name) const;
  void add(const std::vector<std::string>& names, Columns& to) const;
  [[nodiscard]] std::optional<std::size_t> given_or_usual(const std::string& given, Names names,
                                                          std::string_view flag) const;

  template <class Test>
  [[nodiscard]] Columns where(Test test) const {
    Columns found;
    for (std::size_t i = 0; i < header_.size(); ++i) {
      if (test(i)) found.push_back(i);
    }
    return found;
  }
  /// Throws if there are several.
  [[nodiscard]] std::optional<std::size_t> only(const Columns& columns,
                                                std::string_view flag) const;
  [[nodiscard]] bool varies(std::size_t column) const;
  void prefer_varying(Columns& columns) const;

  /// The first that are not missing. Those `with_digits` are no labels or units.
  [[nodiscard]] std::vector<std::string_view> cells(std::size_t column,
                                                    bool with_digits = true) const;
  /// Whether most of those pass the test.
  [[nodiscard]] bool mostly(std::size_t column, const std::function<bool(std::string_view)>& test,
                            bool with_digits = true) const;

 private:
  /// 0 if it cannot have the role.
  [[nodiscard]] int weight_of(std::size_t column, const Role& role,
                              std::optional<std::size_t> fellow) const;

  const Header& header_;
  const Sample& sample_;
  std::vector<std::string> bare_;
  std::vector<std::vector<std::string>> words_;
  /// Those words without the units at their end.
  std::vector<std::vector<std::string>> stems_;
};

Columns find_time(const ColumnSearch& search, const ColumnChoices& choices);
void find_position(const ColumnSearch& search, const ColumnChoices& choices, TrackColumns& to);
/// Those in `taken` have other uses. The position must have been found.
std::vector<StatedColumn> find_stated(const ColumnSearch& search, const ColumnChoices& choices,
                                      const TrackColumns& columns, const Columns& taken);
std::vector<IdColumn> find_ids(const ColumnSearch& search, const ColumnChoices& choices,
                               const Columns& taken);

/// Whether its name alone suggests so.
bool hints_at_time(const ColumnSearch& search, std::size_t column);
bool hints_at_position(const ColumnSearch& search, std::size_t column);

}  // namespace twofilter::app
