#include "fixes/imu_table.hpp"

#include <fmt/format.h>

#include "columns/column_search.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

constexpr std::array<std::string_view, 2> reading_kinds{"force", "rate of turn"};

/// Its place among the six readings. A name has a word for the kind, and a letter or a number for
/// the axis: "ax", "accel_y", "zgyro", "gyro_rad[0]".
std::optional<std::size_t> reading_named(std::string_view name) {
  const std::array<Names, 2> kinds{
      Names{"a", "f", "acc", "accl", "accel", "acceleration", "accelerometer", "force"},
      Names{"g", "w", "gyr", "gyro", "gyroscope", "omega", "angular", "angvel", "rotation",
            "rate"}};
  std::optional<std::size_t> kind;
  std::optional<std::size_t> axis;
  const auto take_kind = [&](std::string_view word) {
    const auto* found = std::ranges::find_if(
        kinds, [&](Names words) { return std::ranges::count(words, word) > 0; });
    if (found != kinds.end() && !kind) kind = found - kinds.begin();
    return found != kinds.end();
  };
  const auto is_axis = [](char letter) { return letter >= 'x' && letter <= 'z'; };
  for (const std::string_view word : words_of(name.substr(0, name.find('(', 1)))) {
    if (take_kind(word)) continue;
    if (is_axis(word.back()) && (word.size() == 1 || take_kind(word.substr(0, word.size() - 1)))) {
      axis = word.back() - 'x';
    } else if (is_axis(word.front()) && take_kind(word.substr(1))) {
      axis = word.front() - 'x';
    } else if (!axis && word.size() == 1 && word[0] >= '0' && word[0] <= '2') {
      axis = word[0] - '0';
    }
  }
  return kind && axis ? std::optional(3 * *kind + *axis) : std::nullopt;
}

Header reading_columns(const Header& header, const ImuChoices& choices) {
  const Sample no_rows;
  const ColumnSearch search(header, no_rows);
  Header names;
  if (!choices.columns.empty() && choices.columns.size() != 6)
    throw InputError("it takes six names, three forces and then three rates, for --imu-columns");
  for (const std::string& name : choices.columns) names.push_back(header[search.named(name)]);
  for (std::size_t i = names.size(); i < 6; ++i) {
    Columns found =
        search.where([&](std::size_t column) { return reading_named(header[column]) == i; });
    prefer(found, [&](std::size_t column) {
      return !search.has_word(column, {"bias", "drift", "sd", "std", "covariance", "user",
                                       "gravity", "vector", "free"});
    });
    const std::optional<std::size_t> column = search.only(found, "--imu-columns");
    if (!column) {
      throw InputError(fmt::format(
          "no column looks like the {} {} {}; name all six with --imu-columns; {}",
          reading_kinds.at(i / 3), i < 3 ? "along" : "about", "xyz"[i % 3], list_columns(header)));
    }
    names.push_back(header[*column]);
  }
  return names;
}

std::optional<double> rate_unit_named(const std::string& name) {
  for (const std::string& word : words_of(name)) {
    if (word == "deg" || word == "degrees" || word == "dps") return rate_units[1].second;
    if (word == "rad" || word == "radians") return rate_units[0].second;
  }
  return name.find("°") != std::string::npos ? std::optional(rate_units[1].second) : std::nullopt;
}

TableOptions imu_table_options(Rows& rows, const Header& names, const ImuChoices& choices,
                               const TableOptions& of_fixes) {
  TableOptions options;
  options.columns.time = choices.time;
  options.columns.id = "none";
  options.columns.measurements = names;
  options.time.order = of_fixes.time.order;
  options.time.unit = choices.time_unit;
  options.time.zone = of_fixes.time.zone;
  options.decimal = of_fixes.decimal;
  options.is_described = false;
  try {
    const std::size_t time =
        find_time({rows.header(), rows.sample(options.sample)}, options.columns).back();
    if (choices.time_unit == 0 && time_unit_named(rows.header()[time]) == 0)
      options.time.unit = of_fixes.time.unit;
  } catch (const InputError& error) {
    std::string message = error.what();
    if (const std::size_t flag = message.find("--time"); flag != std::string::npos)
      message.insert(flag + 2, "imu-");
    throw InputError(message);
  }
  return options;
}

}  // namespace

double imu_header_score(const Header& header, const ImuChoices& choices) {
  const auto count = std::ranges::count_if(header, [&](const std::string& name) {
    return choices.columns.empty() ? reading_named(name).has_value()
                                   : std::ranges::count(choices.columns, name) > 0;
  });
  return static_cast<double>(count) / 6;
}

ImuTable read_imu_table(Rows& rows, const ImuChoices& choices, const TableOptions& of_fixes,
                        const TimeFormat& fixes, const Notes& notes) {
  ImuTable result;
  result.name = rows.name();
  const TableOptions options = at_place(rows.place_of(rows.line()), [&] {
    result.names = reading_columns(rows.header(), choices);
    return imu_table_options(rows, result.names, choices, of_fixes);
  });
  result.rate_unit = rate_unit_named(result.names.back());
  FixTable table = read_fix_table(rows, options, notes);
  const arma::mat values(table.values.data(), 6, table.rows(), false, true);
  const double origin = table.time_format.start() - fixes.start();
  std::vector<arma::uword> order;
  std::optional<std::size_t> first_lacking;
  for (arma::uword row = 0; row < table.rows(); ++row) {
    if (!std::isnan(table.times[row] + arma::accu(values.col(row)))) {
      order.push_back(row);
    } else if (!first_lacking) {
      first_lacking = row;
    }
  }
  if (order.empty())
    throw InputError(fmt::format("{}: has no row with a time and all six readings", rows.name()));
  if (first_lacking) {
    notes(fmt::format("{}: lacks its time or a reading, and is left out; such rows: {}",
                      rows.place_of(table.lines[*first_lacking]), table.rows() - order.size()));
  }
  const auto time_of = [&](arma::uword row) { return table.times[row]; };
  if (const auto back = std::ranges::is_sorted_until(order, {}, time_of); back != order.end()) {
    notes(fmt::format("{}: its time goes back, so the rows are put in order",
                      rows.place_of(table.lines[*back])));
    std::ranges::stable_sort(order, {}, time_of);
  }
  const arma::uvec kept(order);
  arma::vec times = arma::vec(table.times)(kept) + origin;
  result.imu = Imu(times, values.cols(kept));
  std::vector<std::uint32_t> lines(order.size());
  std::ranges::transform(order, lines.begin(), [&](arma::uword row) { return table.lines[row]; });
  result.place_at = [&rows, times = std::move(times), lines = std::move(lines)](double time) {
    return rows.place_of(lines[std::min<std::size_t>(
        std::ranges::lower_bound(times, time) - times.begin(), lines.size() - 1)]);
  };
  return result;
}

}  // namespace twofilter::app
