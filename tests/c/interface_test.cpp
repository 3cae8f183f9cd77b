// The C interface against the C++ one, and under null pointers, wrong sizes and a lack of memory.
#include <doctest/doctest.h>

#include "model/draws.hpp"
#include "support/allocations.hpp"
#include "twofilter/twofilter.h"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

using ModelHandle = std::unique_ptr<twofilter_model, decltype(&twofilter_model_free)>;
using OptionsHandle = std::unique_ptr<twofilter_options, decltype(&twofilter_options_free)>;
using ResultHandle = std::unique_ptr<twofilter_result, decltype(&twofilter_result_free)>;
using StreamHandle = std::unique_ptr<twofilter_stream, decltype(&twofilter_stream_free)>;

template <class Handle, class Call>
Handle made_by(typename Handle::deleter_type free, Call call) {
  typename Handle::pointer made = nullptr;
  const twofilter_status status = call(&made);
  REQUIRE_MESSAGE(status == TWOFILTER_OK, std::string(twofilter_message()));
  return {made, free};
}

template <class Call>
ResultHandle result_by(Call call) {
  return made_by<ResultHandle>(twofilter_result_free, call);
}

OptionsHandle options_of(
    std::initializer_list<std::pair<const char*, std::vector<double>>> entries) {
  auto options = made_by<OptionsHandle>(twofilter_options_free, twofilter_options_new);
  for (const auto& [name, values] : entries)
    REQUIRE(twofilter_options_set(options.get(), name, values.data(), values.size()) ==
            TWOFILTER_OK);
  return options;
}

bool holds(const ResultHandle& result, const char* name, const double* expected, std::size_t size) {
  const double* values = nullptr;
  std::size_t count = 0;
  return twofilter_result_values(result.get(), name, &values, &count) == TWOFILTER_OK &&
         count == size && std::equal(values, values + count, expected, [](double a, double b) {
           return a == b || (std::isnan(a) && std::isnan(b));
         });
}

template <class Array>
bool holds(const ResultHandle& result, const char* name, const Array& expected) {
  return holds(result, name, expected.memptr(), expected.n_elem);
}

/// Row by row.
twofilter_status set(const ModelHandle& model, const char* name,
                     const std::vector<double>& values) {
  return twofilter_model_set(model.get(), name, values.data(), values.size());
}

const Model drifting{{{0, 1}, {{4, 1}, {1, 2}}},
                     {{{1, 1}, {0, 0.9}}, {{0.1, 0}, {0, 0.2}}, {0.5, 0}},
                     {{{1, 0}}, {{2.0}}}};

ModelHandle drifting_handle() {
  auto model = made_by<ModelHandle>(
      twofilter_model_free, [](auto made) { return twofilter_model_of_matrices(2, 1, made); });
  for (const auto& [name, values] :
       {std::pair<const char*, std::vector<double>>{"prior.mean", {0, 1}},
        {"prior.covariance", {4, 1, 1, 2}},
        {"transition.matrix", {1, 1, 0, 0.9}},
        {"transition.noise", {0.1, 0, 0, 0.2}},
        {"transition.offset", {0.5, 0}},
        {"measurement.matrix", {1, 0}},
        {"measurement.noise", {2}}})
    REQUIRE(set(model, name, values) == TWOFILTER_OK);
  return model;
}

const TimedModel radar{Motion::estimated_turn(2, 0.1, 1e-5),
                       {{.measures = {Quantity::range, Quantity::azimuth},
                         .sd = {5, 0.002},
                         .position = {-300, 100},
                         .bias_sd = {3, 0},
                         .robust = true}}};

ModelHandle radar_handle() {
  auto model = made_by<ModelHandle>(twofilter_model_free, [](auto made) {
    return twofilter_model_of_motion("coordinated-turn", 2, 0.1,
                                     options_of({{"turn_noise", {1e-5}}}).get(), made);
  });
  REQUIRE(
      twofilter_model_add_sensor(
          model.get(), "range, azimuth", radar.sensors[0].sd.memptr(), 2,
          options_of({{"position", {-300, 100}}, {"bias_sd", {3, 0}}, {"robust", {1}}}).get()) ==
      TWOFILTER_OK);
  return model;
}

arma::mat radar_plots(arma::uword count) {
  detail::Draws draws(31);
  arma::mat plots(2, count);
  for (arma::uword k = 0; k < count; ++k) {
    const auto t = static_cast<double>(k);
    plots.col(k) = measure(radar, {2000 + 20 * t, 20, 3000 - 9 * t, -9, 0}, t) +
                   radar.sensors[0].sd % draws.normal(2);
  }
  plots(0, count / 2) += 400;
  return plots;
}

StreamHandle stream_of(const ModelHandle& model, std::size_t lag) {
  return made_by<StreamHandle>(twofilter_stream_free, [&](auto made) {
    return twofilter_stream_new(model.get(), lag, nullptr, made);
  });
}

std::vector<unsigned char> saved(const StreamHandle& stream) {
  unsigned char* bytes = nullptr;
  std::size_t size = 0;
  REQUIRE(twofilter_stream_save(stream.get(), &bytes, &size) == TWOFILTER_OK);
  std::vector<unsigned char> copy(bytes, bytes + size);
  twofilter_bytes_free(bytes);
  return copy;
}

/// Gives it less and less too little memory, until it succeeds. Returns how often it has failed.
template <class Call>
std::size_t until_memory_suffices(Call call) {
  std::size_t failures = 0;
  for (twofilter_status status = TWOFILTER_NO_MEMORY; status != TWOFILTER_OK; ++failures) {
    REQUIRE_MESSAGE(status == TWOFILTER_NO_MEMORY, std::string(twofilter_message()));
    with_memory_for(failures + failures * failures / 8, [&] { status = call(); });
  }
  return failures - 1;
}

TEST_CASE("a model of matrices gives the numbers of C++, with matrices for each step too") {
  const arma::mat values{{0.3, arma::datum::nan, 2.7}};
  const ModelHandle model = drifting_handle();
  Model own = drifting;
  const auto check = [&] {
    const ResultHandle result = result_by([&](auto made) {
      return twofilter_smooth(model.get(), nullptr, values.memptr(), 3, 1,
                              options_of({{"filters", {1}}}).get(), made);
    });
    const Smoothed expected = smooth(own, values, {.filters = true});
    CHECK(holds(result, "mean", expected.mean));
    CHECK(holds(result, "covariance", expected.covariance));
    CHECK(holds(result, "backward.covariance", expected.backward.covariance));
    CHECK(holds(result, "log_likelihood", &expected.log_likelihood, 1));
  };
  check();
  REQUIRE(set(model, "transition.matrix", {1, 2, 0, 1, 1, 3, 0, 0}) == TWOFILTER_OK);
  REQUIRE(set(model, "prior.diffuse", {1, 0}) == TWOFILTER_OK);
  own.transition.matrix = std::vector<arma::mat>{{{1, 2}, {0, 1}}, {{1, 3}, {0, 0}}};
  own.prior.diffuse = {true, false};
  check();
}

TEST_CASE("a timed model does, whole and as a stream that is gated, copied and restored") {
  const arma::mat plots = radar_plots(30);
  const arma::vec times = arma::regspace(0, 29);
  const ModelHandle model = radar_handle();
  const ResultHandle whole = result_by([&](auto made) {
    return twofilter_smooth(model.get(), times.memptr(), plots.memptr(), 30, 2, nullptr, made);
  });
  CHECK(holds(whole, "covariance", smooth(radar, times, plots).covariance));

  StreamHandle stream = stream_of(model, 3);
  FixedLagSmoother expected(radar, Lag::steps(3));
  const OptionsHandle facts = options_of({{"sd", {6, 0.003}}});
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    if (k == 10)
      stream = made_by<StreamHandle>(twofilter_stream_free, [&](auto made) {
        return twofilter_stream_copy(stream.get(), made);
      });
    if (k == 20)
      stream = made_by<StreamHandle>(twofilter_stream_free, [&, bytes = saved(stream)](auto made) {
        return twofilter_stream_restore(model.get(), bytes.data(), bytes.size(), made);
      });
    const ResultHandle matured = result_by([&](auto made) {
      return twofilter_stream_push(stream.get(), times[k], 0, plots.colptr(k), 2, facts.get(),
                                   made);
    });
    expected.push(times[k], 0, plots.col(k), {.sd = {6, 0.003}});
    CHECK(holds(matured, "mean", k < 3 ? arma::vec() : expected.matured()[0].mean));
  }
  CHECK(twofilter_stream_push(stream.get(), 1, 0, plots.colptr(1), 2, nullptr, nullptr) ==
        TWOFILTER_TOO_OLD);
  for (const double time : {27.5, 40.0})
    CHECK(holds(result_by([&](auto made) { return twofilter_stream_at(stream.get(), time, made); }),
                "covariance", expected.at(time).covariance));
  const auto gate = made_by<std::unique_ptr<twofilter_gate, decltype(&twofilter_gate_free)>>(
      twofilter_gate_free,
      [&](auto made) { return twofilter_stream_gate(stream.get(), 30, 0, nullptr, made); });
  double distance = 0;
  REQUIRE(twofilter_gate_score(gate.get(), plots.colptr(29), 2, &distance, nullptr) ==
          TWOFILTER_OK);
  CHECK(distance == expected.gate(30, 0).score(plots.col(29)).squared_distance);
  CHECK(holds(result_by([&](auto made) { return twofilter_gate_prediction(gate.get(), made); }),
              "mean", expected.gate(30, 0).predicted()));
}

TEST_CASE("tracks with no model do") {
  detail::Draws draws(2);
  const arma::vec times = arma::join_cols(arma::regspace(0, 49), arma::regspace(0, 9));
  const arma::mat positions = arma::join_cols(50 + 1e-4 * times.t() + 2e-5 * draws.normal(60).t(),
                                              8 + 3e-5 * draws.normal(60).t());
  const std::array<std::size_t, 3> lengths{50, 0, 10};
  const ResultHandle result = result_by([&](auto made) {
    return twofilter_smooth_tracks(times.memptr(), positions.memptr(), lengths.data(), 3, 2,
                                   options_of({{"geographic", {1}}}).get(), made);
  });
  const auto expected = smooth_tracks({{times.head(50), positions.head_cols(50)},
                                       {{}, arma::mat(2, 0)},
                                       {times.tail(10), positions.tail_cols(10)}},
                                      {.geographic = true});
  CHECK(holds(result, "mean", arma::mat(arma::join_rows(expected[0].mean, expected[2].mean))));
  CHECK(holds(result, "lengths", arma::vec{50, 0, 10}));

  const auto note_on = [&](const arma::vec& own_times, const arma::mat& places) {
    const ResultHandle own = result_by([&](auto made) {
      return twofilter_smooth_tracks(own_times.memptr(), places.memptr(), lengths.data(), 1, 2,
                                     options_of({{"geographic", {1}}}).get(), made);
    });
    return std::string(twofilter_result_note(own.get()));
  };
  CHECK(note_on(times, positions).empty());
  CHECK(note_on(times, positions + 70).find("may be swapped") != std::string::npos);
  CHECK(note_on(0 * times, positions).find("do not advance") != std::string::npos);
}

TEST_CASE("a bad argument gets a status and a message, and changes nothing") {
  const ModelHandle model = drifting_handle();
  const StreamHandle stream = stream_of(model, 2);
  const std::array values{1.0, 2.0, 3.0};
  const std::size_t length = 3;
  const std::vector<unsigned char> before = saved(stream);
  twofilter_model* other = nullptr;
  twofilter_result* result = nullptr;
  twofilter_stream* restored = nullptr;
  const auto refuses = [](twofilter_status status, twofilter_status expected,
                          std::string_view words) {
    CHECK(status == expected);
    CHECK_MESSAGE(std::string_view(twofilter_message()).find(words) != std::string_view::npos,
                  std::string(twofilter_message()));
  };
  constexpr auto bad = TWOFILTER_BAD_ARGUMENT;
  refuses(twofilter_options_new(nullptr), bad, "null pointer");
  refuses(twofilter_options_set(nullptr, "a", values.data(), 1), bad, "options: is a null");
  refuses(twofilter_model_of_matrices(0, 1, &other), bad, "0 states");
  refuses(twofilter_model_of_motion(nullptr, 2, 1, nullptr, &other), bad, "kind: is a null");
  refuses(twofilter_model_of_motion("straight", 2, 1, nullptr, &other), bad, "constant-velocity");
  refuses(twofilter_model_of_motion("random-walk", 2, -1, nullptr, &other), TWOFILTER_MODEL_ERROR,
          "");
  refuses(twofilter_model_of_motion("random-walk", SIZE_MAX, 1, nullptr, &other),
          TWOFILTER_MODEL_ERROR, "axes");
  refuses(twofilter_model_add_sensor(model.get(), "x", values.data(), 1, nullptr), bad,
          "no sensors");
  refuses(twofilter_model_add_sensor(radar_handle().get(), "x y", values.data(), 3, nullptr),
          TWOFILTER_MODEL_ERROR, "sd");
  refuses(set(model, "transition.matrix", {1, 2, 3}), bad, "has 3 entries, but needs 2 x 2");
  refuses(set(model, "prior.mean", {1}), bad, "needs 2");
  refuses(set(model, "transition.nois", {1}), bad, "is no part");
  refuses(twofilter_smooth(nullptr, nullptr, values.data(), 3, 1, nullptr, &result), bad,
          "model: is a null");
  refuses(twofilter_smooth(model.get(), nullptr, nullptr, 3, 1, nullptr, &result), bad,
          "measurements: is a null");
  refuses(twofilter_smooth(model.get(), nullptr, values.data(), SIZE_MAX, 1, nullptr, &result), bad,
          "cannot have");
  refuses(twofilter_smooth(model.get(), nullptr, values.data(), 1, 3, nullptr, &result),
          TWOFILTER_DATA_ERROR, "components: is 3");
  refuses(twofilter_smooth(model.get(), nullptr, values.data(), 3, 1,
                           options_of({{"robsut", {1}}}).get(), &result),
          bad, "robsut: is no option");
  refuses(twofilter_smooth(radar_handle().get(), nullptr, values.data(), 1, 2, nullptr, &result),
          bad, "times: is a null");
  refuses(twofilter_smooth_tracks(values.data(), values.data(), nullptr, 1, 1, nullptr, &result),
          bad, "lengths: is a null");
  refuses(twofilter_smooth_tracks(values.data(), values.data(), &length, 1, 0, nullptr, &result),
          TWOFILTER_DATA_ERROR, "track 0: positions");
  refuses(twofilter_stream_push(nullptr, 0, 0, values.data(), 1, nullptr, &result), bad,
          "stream: is a null");
  refuses(twofilter_stream_push(stream.get(), 0, 0, values.data(), 2, nullptr, &result),
          TWOFILTER_DATA_ERROR, "");
  refuses(twofilter_stream_filtered(stream.get(), &result), TWOFILTER_DATA_ERROR, "");
  refuses(twofilter_stream_restore(model.get(), before.data(), before.size() / 2, &restored),
          TWOFILTER_DATA_ERROR, "");
  refuses(twofilter_gate_score(nullptr, values.data(), 1, nullptr, nullptr), bad,
          "gate: is a null");
  CHECK((other == nullptr && result == nullptr && restored == nullptr));
  CHECK(saved(stream) == before);
  CHECK(saved(stream_of(model, 2)) == before);
}

TEST_CASE("a lack of memory at any point gets a status, and changes nothing") {
  const arma::mat plots = radar_plots(12);
  const arma::vec times = arma::regspace(0, 11);
  for (const bool is_timed : {true, false}) {
    const ModelHandle model = is_timed ? radar_handle() : drifting_handle();
    const std::size_t count = is_timed ? 2 : 1;
    const StreamHandle starved = stream_of(model, 2);
    const StreamHandle fed = stream_of(model, 2);
    twofilter_result* result = nullptr;
    std::size_t failures = 0;
    for (arma::uword k = 0; k < times.n_elem; ++k) {
      failures += until_memory_suffices([&] {
        return twofilter_stream_push(starved.get(), times[k], 0, plots.colptr(k), count, nullptr,
                                     &result);
      });
      twofilter_result_free(result);
      REQUIRE(twofilter_stream_push(fed.get(), times[k], 0, plots.colptr(k), count, nullptr,
                                    nullptr) == TWOFILTER_OK);
    }
    CHECK(failures > 3 * times.n_elem);
    CHECK(saved(starved) == saved(fed));
    const arma::mat values = plots.head_rows(count);
    until_memory_suffices([&] {
      return twofilter_smooth(model.get(), is_timed ? times.memptr() : nullptr, values.memptr(),
                              times.n_elem, count, nullptr, &result);
    });
    CHECK(holds({result, twofilter_result_free}, "mean",
                (is_timed ? smooth(radar, times, values) : smooth(drifting, values)).mean));
  }
  const std::size_t length = times.n_elem;
  twofilter_result* result = nullptr;
  until_memory_suffices([&] {
    return twofilter_smooth_tracks(times.memptr(), plots.memptr(), &length, 1, 2, nullptr, &result);
  });
  CHECK(holds({result, twofilter_result_free}, "mean", smooth_track({times, plots}).mean));
}

}  // namespace
}  // namespace twofilter::test
