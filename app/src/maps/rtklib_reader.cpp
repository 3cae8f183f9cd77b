// RTKLIB's solutions. The last comment names the columns, and some of those have several fields.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <GeographicLib/Geocentric.hpp>
#include <armadillo>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "maps/readers.hpp"
#include "tables/numbers.hpp"
#include "tables/records.hpp"
#include "times/calendar.hpp"

namespace twofilter::app {
namespace {

std::vector<std::string_view> pos_fields(std::string_view line) {
  constexpr std::string_view separators = " \t,;";
  std::vector<std::string_view> fields;
  for (std::size_t end = 0, start = 0;
       (start = line.find_first_not_of(separators, end)) != std::string_view::npos;) {
    end = line.find_first_of(separators, start);
    fields.push_back(line.substr(start, end - start));
  }
  return fields;
}

/// None unless it is the comment that names them.
std::vector<std::string_view> pos_names(std::string_view line) {
  if (!line.starts_with('%')) return {};
  std::vector<std::string_view> names = pos_fields(line.substr(1));
  const bool has_time =
      names.size() >= 4 && (names[0] == "GPST" || names[0] == "UTC" || names[0] == "JST");
  if (has_time && (names[1].starts_with("latitude") || names[1].starts_with("x-ecef") ||
                   names[1].starts_with("e-baseline")))
    return names;
  return {};
}

class RtklibRows : public Rows {
 public:
  explicit RtklibRows(TextInput& input) : Rows(input.name()), records_(input) {
    while (header().empty()) {
      const std::optional<std::string_view> line = records_.next();
      if (!line) throw InputError(fmt::format("{}: no comment names its columns", name()));
      if (const auto names = pos_names(*line); !names.empty()) take_names(names, *line);
    }
  }

  [[nodiscard]] bool has_gps_time() const { return zone_.empty(); }

 private:
  void take_names(const std::vector<std::string_view>& names, std::string_view line) {
    names_line_ = line;
    row().line = records_.line();
    // GPS time is no zone, since it has run 18 seconds ahead of UTC since 2017.
    zone_ = names[0] == "JST" ? "+09:00" : (names[0] == "UTC" ? "Z" : "");
    has_minutes_ = names[1].find('\'') != std::string_view::npos;
    is_geocentric_ = names[1].starts_with('x');
    own_header() = names[1].starts_with('e') ? Header{"time", "east", "north", "up"}
                                             : Header{"time", "lat", "lon", "ele"};
    own_header().insert(header().end(), names.begin() + 4, names.end());
    named_ = header().size();
    if (!is_geocentric_) return;
    if (column_of("sdx(m)") + 6 <= named_)
      own_header().insert(header().end(), {"sde(m)", "sdn(m)"});
    if (column_of("vx(m/s)") + 3 <= named_)
      own_header().insert(header().end(), {"ve(m/s)", "vn(m/s)"});
  }

  [[nodiscard]] std::size_t column_of(std::string_view name) const {
    return std::ranges::find(header(), name) - header().begin();
  }

  /// The deviations and the velocity towards east and north. Each column of `axes` is one of those
  /// directions.
  void add_level_cells(const arma::mat& axes) {
    const auto numbers = [&](std::size_t first, std::size_t count) {
      arma::vec all(count);
      for (std::size_t i = 0; i < count; ++i)
        all[i] = plain_number(row().cells[first + i]).value_or(arma::datum::nan);
      return all;
    };
    std::vector<arma::vec> pairs;
    if (const std::size_t first = column_of("sdx(m)"); first + 6 <= named_) {
      const arma::vec roots = numbers(first, 6);  // with the signs of the covariances
      const arma::vec c = roots % arma::abs(roots);
      const arma::mat33 covariance{{c[0], c[3], c[5]}, {c[3], c[1], c[4]}, {c[5], c[4], c[2]}};
      pairs.emplace_back(arma::sqrt(arma::abs(arma::diagvec(axes.t() * covariance * axes))));
    }
    if (const std::size_t first = column_of("vx(m/s)"); first + 3 <= named_)
      pairs.emplace_back(axes.t() * numbers(first, 3));
    for (std::size_t i = 0; i < 2 * pairs.size(); ++i)
      row().cells.emplace_back(level_.at(i) = fmt::format("{:.6g}", pairs[i / 2][i % 2]));
  }

  [[noreturn]] void refuse(std::string_view why) const {
    throw InputError(fmt::format("{}: {}", place_of(records_.line()), why));
  }

  [[nodiscard]] double number(std::string_view field) const {
    const auto value = plain_number(field);
    if (!value) refuse(fmt::format("{} is not a finite number", in_quotes(field)));
    return *value;
  }

  /// From a date and a time, or from a GPS week and its seconds.
  [[nodiscard]] std::string time_of(std::string_view first, std::string_view second) const {
    constexpr std::int64_t first_gps_day = 3657;
    if (first.find('/') != std::string_view::npos)
      return fmt::format("{} {}{}", first, second, zone_);
    return iso_time(first_gps_day, number(first) * 7 * 86'400 + number(second), false) + zone_;
  }

  bool read_row() override {
    std::vector<std::string_view> fields;
    while (fields.empty()) {
      const std::optional<std::string_view> line = records_.next();
      if (!line) return false;
      if (!pos_names(*line).empty() && *line != names_line_) refuse("the columns change here");
      if (!line->starts_with('%')) fields = pos_fields(*line);
    }
    const std::size_t width = has_minutes_ ? 3 : 1;
    const std::size_t wanted = named_ + 2 * width - 1;
    // The comment may name velocities that the rows do not have.
    const std::size_t lacking = wanted - std::min(wanted, fields.size());
    if (lacking > 0 && lacking < named_ && header()[named_ - lacking].starts_with('v'))
      fields.resize(wanted);
    if (fields.size() != wanted)
      refuse(fmt::format("has {} fields, but its columns need {}", fields.size(), wanted));
    const auto angle = [&](std::size_t i) {
      return fmt::format("{}", fmt::join(&fields[i], &fields[i] + width, " "));
    };
    made_ = {time_of(fields[0], fields[1]), angle(2), angle(2 + width),
             std::string(fields[2 + 2 * width])};
    std::vector<double> turn(9);
    if (is_geocentric_) {
      std::array<double, 3> place{};
      GeographicLib::Geocentric::WGS84().Reverse(number(fields[2]), number(fields[3]),
                                                 number(fields[4]), place[0], place[1], place[2],
                                                 turn);
      for (std::size_t i = 0; i < place.size(); ++i)
        made_.at(i + 1) = fmt::format("{}", place.at(i));
    }
    row().cells.assign(made_.begin(), made_.end());
    row().cells.insert(row().cells.end(),
                       fields.begin() + static_cast<std::ptrdiff_t>(3 + 2 * width), fields.end());
    if (is_geocentric_) add_level_cells(arma::mat(turn.data(), 3, 3).t().eval().head_cols(2));
    if (header().size() > 4 && header()[4] == "Q" && cell(4) == "0")
      std::fill_n(row().cells.begin() + 1, 3, "");  // no solution
    row().line = records_.line();
    return true;
  }

  Records records_;
  std::string names_line_;
  std::string zone_;
  bool has_minutes_ = false;
  bool is_geocentric_ = false;
  /// So many columns are those of the file.
  std::size_t named_ = 0;
  std::array<std::string, 4> made_;
  std::array<std::string, 4> level_;
};

}  // namespace

bool is_rtklib(std::string_view start) {
  while (start.starts_with('%')) {
    const std::string_view line = start.substr(0, start.find_first_of("\r\n"));
    if (!pos_names(line).empty()) return true;
    start = trimmed(start.substr(line.size()));
  }
  return false;
}

std::unique_ptr<Rows> read_rtklib(TextInput& input, TimeHints& hints) {
  auto rows = std::make_unique<RtklibRows>(input);
  hints.is_gps_time = rows->has_gps_time();
  return rows;
}

}  // namespace twofilter::app
