// Streams and their gates.
#include <cstring>
#include <iomanip>

#include "checks/text.hpp"
#include "models.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::c {

using AnyStream = std::variant<FixedLagSmoother, FixedLagStepSmoother>;

/// Throws if the stream has left that time behind.
void check_age(const FixedLagSmoother& stream, double time) {
  if (time >= stream.earliest() || !std::isfinite(time)) return;
  throw Refusal(
      detail::text(
          std::setprecision(15), "time: is ", time, ", which is before ", stream.earliest(),
          ", that of the prior or of an estimate that has matured; a longer lag takes later plots"),
      TWOFILTER_TOO_OLD);
}

/// A push or, without values, a flush.
struct Change {
  double time = 0;
  std::size_t sensor = 0;
  std::optional<arma::vec> values{};
  std::optional<Facts> facts{};

  void apply(FixedLagSmoother& stream) const {
    if (!values) return stream.flush();
    const PushStatus status = sensor == TWOFILTER_ALL_SENSORS ? stream.push(time, *values)
                              : facts ? stream.push(time, sensor, *values, *facts)
                                      : stream.push(time, sensor, *values);
    if (status == PushStatus::too_old) check_age(stream, time);
  }
  void apply(FixedLagStepSmoother& stream) const { values ? stream.push(*values) : stream.flush(); }
};

namespace {

twofilter_result result_of(std::span<const TimedEstimate> estimates) {
  const arma::uword states = estimates.empty() ? 0 : estimates[0].mean.n_elem;
  arma::mat means(states, estimates.size());
  arma::cube covariances(states, states, estimates.size());
  arma::mat facts(estimates.size(), 4);
  twofilter_result result;
  for (arma::uword k = 0; const TimedEstimate& each : estimates) {
    means.col(k) = each.mean;
    std::ranges::copy(each.covariance, covariances.slice_memptr(k));
    facts.row(k++) = arma::rowvec{each.time, static_cast<double>(each.index),
                                  each.outlier ? 1.0 : 0.0, each.misfit};
  }
  result.add("mean", means);
  result.add("covariance", std::move(covariances));
  for (arma::uword i = 0; const char* name : {"time", "index", "outlier", "misfit"})
    result.add(name, facts.col(i++));
  if (!estimates.empty()) result.remark(estimates.back().note);
  return result;
}

}  // namespace
}  // namespace twofilter::c

using namespace twofilter;
using namespace twofilter::c;

/// A stream survives its own errors, but not one of memory in the middle of its work. So this keeps
/// an earlier copy and the changes since, from which it can be made again, bit for bit.
struct twofilter_stream {  // NOLINT(readability-identifier-naming)
 public:
  explicit twofilter_stream(AnyStream stream) : now_(std::move(stream)) {}

  [[nodiscard]] bool is_timed() const { return now_.index() == 0; }

  /// Returns `work(stream)`, for either kind.
  template <class Work>
  auto ask(Work work) {
    prepare();
    try {
      return std::visit(work, now_);
    } catch (const Error&) {
      throw;
    } catch (const Refusal&) {
      throw;
    } catch (...) {
      is_spoilt_ = true;
      throw;
    }
  }

  /// `matured` may be null.
  void change(Change change, twofilter_result** matured) {
    prepare();
    auto entry = std::make_unique<Change>(std::move(change));
    changes_.reserve(most_changes);
    ask([&](auto& stream) {
      entry->apply(stream);
      if (matured != nullptr) *matured = new twofilter_result(result_of(stream.matured()));
    });
    changes_.push_back(std::move(entry));
  }

 private:
  static constexpr std::size_t most_changes = 256;

  void prepare() {
    if (is_spoilt_) {
      AnyStream again = *earlier_;
      for (const auto& each : changes_)
        std::visit([&](auto& stream) { each->apply(stream); }, again);
      now_ = std::move(again);
      is_spoilt_ = false;
    }
    if (earlier_ && changes_.size() < most_changes) return;
    earlier_ = std::make_unique<AnyStream>(now_);
    changes_.clear();
  }

  AnyStream now_;
  std::unique_ptr<AnyStream> earlier_;
  std::vector<std::unique_ptr<Change>> changes_;
  bool is_spoilt_ = false;
};

struct twofilter_gate {  // NOLINT(readability-identifier-naming)
  Gate gate;
};

namespace {

std::optional<Facts> facts_of(const twofilter_options* options, const twofilter_stream& stream,
                              std::size_t sensor) {
  if (options == nullptr || options->values.empty()) return {};
  if (!stream.is_timed() || sensor == TWOFILTER_ALL_SENSORS)
    throw Refusal("facts: are those of one sensor of a timed model");
  OptionReader given(options);
  Facts facts{.sd = given.values("sd"),
              .position = given.values("position"),
              .velocity = given.values("velocity"),
              .orientation = given.values("orientation")};
  if (const arma::vec entries = given.values("covariance"); !entries.is_empty()) {
    const auto size = static_cast<arma::uword>(std::sqrt(entries.n_elem));
    if (size * size != entries.n_elem) throw Refusal("covariance: must be square");
    facts.covariance = arma::reshape(entries, size, size).t();
  }
  given.finish();
  return facts;
}

template <class Stream>
constexpr bool has_times = std::is_same_v<std::remove_cvref_t<Stream>, FixedLagSmoother>;

}  // namespace

twofilter_status twofilter_stream_new(const twofilter_model* model, size_t lag,
                                      const twofilter_options* options, twofilter_stream** made) {
  return give(made, [&]() -> AnyStream {
    OptionReader given(options);
    if (!pointed_to(model, "model").is_timed()) {
      const bool robust = given.flag("robust");
      given.finish();
      return FixedLagStepSmoother(model->of_matrices(), lag, robust);
    }
    const std::optional<double> seconds = given.number("lag_seconds");
    const std::size_t most_work = given.count("most_work", SIZE_MAX);
    given.finish();
    return FixedLagSmoother(model->timed(), seconds ? Lag::seconds(*seconds) : Lag::steps(lag),
                            most_work);
  });
}

twofilter_status twofilter_stream_copy(twofilter_stream* stream, twofilter_stream** made) {
  return give(made, [&] {
    return pointed_to(stream, "stream").ask([](const auto& own) { return AnyStream(own); });
  });
}

twofilter_status twofilter_stream_push(twofilter_stream* stream, double time, size_t sensor,
                                       const double* values, size_t count,
                                       const twofilter_options* facts, twofilter_result** matured) {
  return run([&] {
    twofilter_stream& own = pointed_to(stream, "stream");
    own.change({time, sensor, copy_of(values, count, 1, "values"), facts_of(facts, own, sensor)},
               matured);
  });
}

twofilter_status twofilter_stream_flush(twofilter_stream* stream, twofilter_result** matured) {
  return run([&] { pointed_to(stream, "stream").change({}, matured); });
}

twofilter_status twofilter_stream_filtered(twofilter_stream* stream, twofilter_result** made) {
  return give(made, [&] {
    return pointed_to(stream, "stream").ask([](const auto& own) {
      twofilter_result result = result_of(std::array{own.filtered()});
      result.add("log_likelihood", own.log_likelihood());
      return result;
    });
  });
}

twofilter_status twofilter_stream_at(twofilter_stream* stream, double time,
                                     twofilter_result** made) {
  return give(made, [&] {
    return pointed_to(stream, "stream").ask([&](const auto& own) {
      if constexpr (has_times<decltype(own)>) {
        check_age(own, time);
        return result_of(std::array{own.at(time)});
      } else {
        return result_of(std::array{own.predict(count_of(time, "time"))});
      }
    });
  });
}

twofilter_status twofilter_stream_save(twofilter_stream* stream, unsigned char** bytes,
                                       size_t* size) {
  return run([&] {
    unsigned char*& place = pointed_to(bytes, "bytes");
    std::size_t& length = pointed_to(size, "size");
    const std::vector<std::byte> saved =
        pointed_to(stream, "stream").ask([](const auto& own) { return own.save(); });
    place = static_cast<unsigned char*>(
        std::memcpy(::operator new(saved.size()), saved.data(), saved.size()));
    length = saved.size();
  });
}

void twofilter_bytes_free(unsigned char* bytes) { ::operator delete(bytes); }

twofilter_status twofilter_stream_restore(const twofilter_model* model, const unsigned char* bytes,
                                          size_t size, twofilter_stream** made) {
  return give(made, [&]() -> AnyStream {
    const auto saved = std::as_bytes(std::span(&pointed_to(bytes, "bytes"), size));
    if (pointed_to(model, "model").is_timed())
      return FixedLagSmoother::restore(model->timed(), saved);
    return FixedLagStepSmoother::restore(model->of_matrices(), saved);
  });
}

void twofilter_stream_free(twofilter_stream* stream) { delete stream; }

twofilter_status twofilter_stream_gate(twofilter_stream* stream, double time, size_t sensor,
                                       const twofilter_options* facts, twofilter_gate** made) {
  return give(made, [&] {
    const Facts own_facts = facts_of(facts, pointed_to(stream, "stream"), sensor).value_or(Facts());
    return stream->ask([&](const auto& own) {
      if constexpr (has_times<decltype(own)>) {
        check_age(own, time);
        return twofilter_gate{own.gate(time, sensor, own_facts)};
      } else {
        return twofilter_gate{own.gate()};
      }
    });
  });
}

twofilter_status twofilter_gate_prediction(const twofilter_gate* gate, twofilter_result** made) {
  return give(made, [&] {
    twofilter_result result;
    result.add("mean", pointed_to(gate, "gate").gate.predicted());
    result.add("covariance", gate->gate.covariance());
    return result;
  });
}

twofilter_status twofilter_gate_score(const twofilter_gate* gate, const double* values,
                                      size_t count, double* squared_distance,
                                      double* log_likelihood) {
  return run([&] {
    const PlotScore score =
        pointed_to(gate, "gate").gate.score(copy_of(values, count, 1, "values"));
    if (squared_distance != nullptr) *squared_distance = score.squared_distance;
    if (log_likelihood != nullptr) *log_likelihood = score.log_likelihood;
  });
}

void twofilter_gate_free(twofilter_gate* gate) { delete gate; }
