// Compares the columns that two tables have in common, on the rows with the same step or time.
#include "commands/score.hpp"

#include <map>
#include <nlohmann/json.hpp>

#include "io/input_error.hpp"
#include "io/outputs.hpp"
#include "io/strings.hpp"
#include "tables/calendar.hpp"
#include "tables/measurement_table.hpp"
#include "tables/metrics_report.hpp"

namespace twofilter::app {
namespace {

/// One of the two tables, of which only some columns are read.
class Scored {
 public:
  Scored(const std::string& path, const ScoreArguments& arguments, const Notes& notes,
         const CsvReader::HeaderScore& score)
      : input_(path, arguments.encoding, notes),
        table_(input_, score),
        numbers_(table_, arguments.decimal) {}

  [[nodiscard]] const CsvReader& table() const { return table_; }
  [[nodiscard]] std::optional<std::size_t> find(
      std::initializer_list<std::string_view> names) const {
    for (const std::string_view name : names) {
      if (const auto column =
              at_place(table_.name(), [&] { return find_column(table_.header(), name); }))
        return column;
    }
    return {};
  }
  [[nodiscard]] std::optional<std::size_t> when() const {
    return find({"step", "time", "t", "timestamp"});
  }
  [[nodiscard]] std::optional<std::size_t> track() const { return find({"track", "id"}); }

  /// Calls `use(key, values)` for each row. The key is its track and time, or else its number.
  template <class Use>
  void read(bool by_time, bool by_track, const std::vector<std::size_t>& columns, Use use) {
    const auto time_column = by_time ? when() : std::nullopt;
    const auto track_column = by_track ? track() : std::nullopt;
    std::vector<double> values(columns.size());
    std::size_t rows = 0;
    while (table_.next()) {
      if (table_.is_empty_row()) continue;
      check_row_count(table_.name(), ++rows);
      std::ranges::transform(columns, values.begin(),
                             [&](std::size_t column) { return numbers_.read(column); });
      use(fmt::format("{}\n{}", track_column ? table_.cell(*track_column) : "",
                      time_column ? moment(*time_column) : std::to_string(rows)),
          values);
    }
    numbers_.check_settled();
    check_row_count(table_.name(), rows);
  }

 private:
  /// One spelling for each time.
  std::string moment(std::size_t column) {
    if (const auto number = numbers_.try_read(column)) return fmt::format("{:.14g}", *number);
    const auto written = parse_written_time(table_.cell(column));
    const auto days =
        written && !written->order_unknown ? written->days(DateOrder::detect) : std::nullopt;
    return days ? iso_time(*days, written->seconds, true) : std::string(table_.cell(column));
  }

  TextInput input_;
  CsvReader table_;
  NumberReader numbers_;
};

bool is_header(const Header& cells) {
  return cells.size() > 1 && std::ranges::none_of(cells, [](const std::string& cell) {
           return number_with_either_mark(cell).has_value();
         });
}

/// The columns to read from each table. The estimates' states are followed by their spread.
struct Plan {
  std::vector<std::string> states;
  std::vector<std::size_t> truth;
  std::vector<std::size_t> estimates;
  bool geographic = false;
  /// Where each of the spread's columns goes in the covariance; none if they are deviations.
  std::vector<std::pair<arma::uword, arma::uword>> entries;
};

Plan plan_for(const Scored& estimates, const Scored& truth) {
  Plan plan;
  const auto add = [&](const std::string& name) {
    plan.states.push_back(name);
    plan.truth.push_back(*truth.find({name}));
    plan.estimates.push_back(*estimates.find({name}));
  };
  plan.geographic = truth.find({"lat"}) && truth.find({"lon"}) && estimates.find({"lat"}) &&
                    estimates.find({"lon"});
  for (const char* name : {"lat", "lon"}) {
    if (plan.geographic) add(name);
  }
  for (std::size_t i = 0; i < truth.table().header().size(); ++i) {
    const std::string& name = truth.table().header()[i];
    const std::string lower = to_lower(name);
    const bool other = name.empty() || i == truth.when() || i == truth.track() || lower == "time" ||
                       lower.ends_with("status") || lower.ends_with("_sd") ||
                       lower.starts_with("cov_") || std::ranges::count(plan.truth, i) > 0;
    if (!other && estimates.find({name})) add(name);
  }
  if (plan.states.empty()) {
    throw InputError(fmt::format("{} has no state in common with {}, where {}",
                                 estimates.table().name(), truth.table().name(),
                                 list_columns(truth.table().header())));
  }
  if (plan.geographic) std::ranges::copy(std::array{"east", "north"}, plan.states.begin());

  std::vector<std::size_t> full;
  std::vector<std::size_t> deviations;
  const std::size_t n = plan.states.size();
  for (std::size_t i = 0; i < n; ++i) {
    if (const auto sd = estimates.find({plan.states[i] + "_sd"})) deviations.push_back(*sd);
    for (std::size_t j = i; j < n; ++j) {
      const auto name = [&](std::size_t a, std::size_t b) {
        return fmt::format("cov_{}_{}", plan.states[a], plan.states[b]);
      };
      if (const auto entry = estimates.find({name(i, j), name(j, i)})) full.push_back(*entry);
      plan.entries.emplace_back(i, j);
    }
  }
  if (full.size() < plan.entries.size()) plan.entries.clear();
  if (!plan.entries.empty() || deviations.size() == n) {
    std::ranges::copy(plan.entries.empty() ? deviations : full, std::back_inserter(plan.estimates));
  }
  return plan;
}

/// `rows` has the planned columns of the estimates, one row of the table to a column.
Metrics score_rows(const Plan& plan, const arma::mat& rows, arma::mat truth) {
  const arma::uword n = plan.states.size();
  Estimates estimates{rows.head_rows(n),
                      arma::cube(n, n, rows.n_rows > n ? rows.n_cols : 0, arma::fill::zeros)};
  for (arma::uword i = 0; n + i < rows.n_rows; ++i) {
    const auto [a, b] = plan.entries.empty() ? std::pair{i, i} : plan.entries[i];
    const arma::rowvec values = plan.entries.empty() ? rows.row(n + i) % arma::abs(rows.row(n + i))
                                                     : arma::rowvec(rows.row(n + i));
    estimates.covariance.tube(a, b) = values;
    estimates.covariance.tube(b, a) = values;
  }
  if (plan.geographic) {
    estimates.mean.head_rows(2) = metres_from(truth.head_rows(2), estimates.mean.head_rows(2));
    truth.head_rows(2).zeros();
  }
  return score(estimates, truth);
}

}  // namespace

void run_score(const ScoreArguments& arguments, const Notes& notes) {
  Outputs outputs({arguments.estimates, arguments.truth});
  Output& output = outputs.open(arguments.output);
  Output* summary = outputs.open_if_named(arguments.summary);
  const auto any_header = [](const Header& cells) {
    return is_header(cells) && cells[0].find(' ') == std::string::npos ? 1.0 : 0.0;
  };
  Scored truth(arguments.truth, arguments, notes, any_header);
  Scored estimates(arguments.estimates, arguments, notes, any_header);
  const Plan plan = plan_for(estimates, truth);
  const bool by_time = truth.when() && estimates.when();
  const bool by_track = by_time && truth.track() && estimates.track();

  std::map<std::string, std::vector<double>> known;
  truth.read(
      by_time, by_track, plan.truth,
      [&](const std::string& key, const std::vector<double>& values) {
        if (known.emplace(key, values).first->second == values || arma::vec(values).has_nan())
          return;
        throw InputError(at_line(truth.table().name(), truth.table().line()) +
                         ": gives a second truth for one time");
      });
  std::vector<double> rows;
  std::vector<double> truths;
  std::size_t count = 0;
  estimates.read(by_time, by_track, plan.estimates,
                 [&](const std::string& key, const std::vector<double>& values) {
                   const auto match = known.find(key);
                   if (match == known.end())
                     throw InputError(at_line(estimates.table().name(), estimates.table().line()) +
                                      ": the truth has no such row");
                   ++count;
                   if (arma::vec(values).has_nan() || arma::vec(match->second).has_nan()) return;
                   rows.insert(rows.end(), values.begin(), values.end());
                   truths.insert(truths.end(), match->second.begin(), match->second.end());
                 });
  const std::size_t scored = truths.size() / plan.states.size();
  if (!by_time && count != known.size())
    throw InputError(
        "the two files differ in length, and have no step or time to match their rows by");
  if (scored == 0) throw InputError("every row has an empty cell, so there is nothing to score");
  if (scored < known.size() || scored < count) {
    notes(
        fmt::format("{} rows are scored, of {} estimates and {} truths; the rest are absent or "
                    "have empty cells",
                    scored, count, known.size()));
  }
  if (plan.entries.empty() && plan.estimates.size() > plan.states.size()) {
    notes(
        "with deviations alone, NEES and coverage ignore correlations; --covariance full keeps "
        "them");
  }

  Metrics metrics = score_rows(plan, arma::mat(rows.data(), plan.estimates.size(), scored),
                               arma::mat(truths.data(), plan.states.size(), scored));
  metrics.name = "estimates";
  output.put(metrics_table(metrics, plan.states));
  for (std::size_t i = 0; const double rmse : metrics.rmse_by_state()) {
    output.put(fmt::format("{}RMS error of {}: {:.4g}\n", i == 0 ? "\n" : "",
                           in_quotes(plan.states[i]), rmse));
    ++i;
  }
  if (summary != nullptr) summary->put(metrics_json(metrics, plan.states).dump(2) + "\n");
  outputs.commit();
}

}  // namespace twofilter::app
