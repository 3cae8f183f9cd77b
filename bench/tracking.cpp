// What a tracker does with a stream of 2-D constant velocity at lag 10, beside a plain push.
#include <fmt/format.h>

#include "inputs.hpp"
#include "sections.hpp"
#include "timing.hpp"

namespace twofilter::bench {
namespace {

constexpr int calls_at_once = 1000;

/// A warm stream, and the plots that it goes on with.
class Feed {
 public:
  Feed(const Track& track, const Facts* facts)
      : track_(track), facts_(facts), stream_(timed_model_of(track), Lag::steps(10)) {
    push_many();
  }

  [[nodiscard]] const FixedLagSmoother& stream() const { return stream_; }
  [[nodiscard]] double time() const { return time_; }

  const arma::vec& next_plot() {
    step_ = (step_ + 1) % track_.steps;
    std::copy_n(&track_.measurements[2 * step_], 2, plot_.begin());
    return plot_;
  }

  void push_many() {
    for (int i = 0; i < calls_at_once; ++i) {
      time_ += 1 + 0.125 * (i % 5);
      facts_ != nullptr ? stream_.push(time_, 0, next_plot(), *facts_)
                        : stream_.push(time_, 0, next_plot());
    }
  }

 private:
  const Track& track_;
  const Facts* facts_;
  FixedLagSmoother stream_;
  arma::vec plot_{0, 0};
  std::size_t step_ = 0;
  double time_ = 0;
};

}  // namespace

void time_tracking() {
  constexpr int turns = 21;
  const Track track = constant_velocity_track(2, 1000, 1);
  Feed plain(track, nullptr);
  fmt::print("{:<34} {:>8} {:>8} {:>8}\n", "", "ns", "pushes", "at most");
  const auto report = [&](std::string_view what, std::string_view target, const Work& work) {
    const Comparison times = compare(
        work, [&] { return seconds_for([&] { plain.push_many(); }); }, turns);
    fmt::print("{:<34} {:8.0f} {:8.3f} {:>8}\n", what, times.ours * 1e9 / calls_at_once,
               1 / times.ratio, target);
  };
  const auto repeated = [](auto once) -> Work {
    return [once] {
      for (int i = 0; i < calls_at_once; ++i) once();
    };
  };

  const Facts deviations{.sd = {4, 6}};
  const Facts covariance{.covariance = {{25, 12}, {12, 16}}};
  Feed other(track, nullptr);
  Feed with_deviations(track, &deviations);
  Feed with_covariance(track, &covariance);
  report("a plain push", "", [&] { other.push_many(); });
  report("a push with its own deviations", "1.5", [&] { with_deviations.push_many(); });
  report("a push with its own covariance", "1.5", [&] { with_covariance.push_many(); });

  const Gate gate = other.stream().gate(other.time() + 1, 0);
  double sum = 0;
  report("making a gate", "",
         repeated([&] { sum += other.stream().gate(other.time() + 1, 0).predicted()[0]; }));
  report("gating one more plot", "0.1",
         repeated([&] { sum += gate.score(other.next_plot()).log_likelihood; }));
  report("the same, with its own covariance", "",
         repeated([&] { sum += gate.score(other.next_plot(), covariance).log_likelihood; }));
  report("a copy", "5", repeated([&] { sum += FixedLagSmoother(other.stream()).earliest(); }));
  if (std::isnan(sum)) throw std::logic_error("a gate gave NaN");
}

}  // namespace twofilter::bench
