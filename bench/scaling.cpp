// Time per step, and memory, as sequences grow.
#include <fmt/format.h>

#include "inputs.hpp"
#include "sections.hpp"
#include "system/large_pages.hpp"
#include "timing.hpp"

namespace twofilter::bench {
namespace {

double median_nanoseconds(std::size_t steps, const Work& work) {
  return median({seconds_for(work), seconds_for(work), seconds_for(work), seconds_for(work),
                 seconds_for(work)}) *
         1e9 / static_cast<double>(steps);
}

/// What the system takes to map the memory of a result, in nanoseconds per step.
double first_touch(std::size_t steps) {
  constexpr std::size_t per_step = 4 + 16;
  constexpr std::size_t per_page = 512;
  return median_nanoseconds(steps, [&] {
    arma::vec result(per_step * steps, arma::fill::none);
    detail::ask_for_large_pages(result.memptr(), result.n_elem);
    volatile double* values = result.memptr();
    for (std::size_t i = 0; i < result.n_elem; i += per_page) values[i] = 0;
  });
}

}  // namespace

void time_long_tracks() {
  fmt::print("{:24} {:>9} {:>12} {:>12} {:>12} {:>11} {:>9}\n", "one track of 4 states", "steps",
             "ns per step", "first touch", "on 2 threads", "method", "peak MB");
  for (const bool coupled : {false, true}) {
    for (const std::size_t steps : {1000, 100'000, 1'000'000}) {
      Track track = coupled ? coupled_track(4, 2, steps, 1) : constant_velocity_track(2, steps, 1);
      const Model model = coupled ? model_of(track) : Model();
      const TimedModel timed = timed_model_of(track);
      const arma::vec times(track.times);
      const arma::mat measurements = measurements_of(track);
      track = {};
      Method method{};
      const auto time = [&](std::size_t threads) {
        const SmoothOptions options{.threads = threads};
        return median_nanoseconds(steps, [&] {
          method = (coupled ? smooth(model, measurements, options)
                            : smooth(timed, times, measurements, options))
                       .method;
        });
      };
      const double one = time(1);
      const double two = time(2);
      fmt::print("{:24} {:9} {:12.0f} {:12.0f} {:12.0f} {:>11} {:9.0f}\n",
                 coupled ? "coupled" : "constant velocity", steps, one, first_touch(steps), two,
                 name(method), peak_megabytes());
    }
  }
}

void time_conversions() {
  const Model model{{arma::zeros(2), arma::eye(2, 2)}, {{{0.9, 0.3}, {0, 0}}, arma::eye(2, 2)}};
  constexpr int forms = static_cast<int>(Form::reciprocal) + 1;
  fmt::print("microseconds per step at 2,000 and at 20,000 steps, from each form to each\n");
  for (int from = 0; from < forms; ++from) {
    fmt::print("{:16}", name(static_cast<Form>(from)));
    const auto source = [&](std::size_t steps) {
      return convert(sequence_model(model, steps), static_cast<Form>(from));
    };
    const std::array sources{source(2000), source(20'000)};
    for (int to = 0; to < forms; ++to) {
      const auto time = [&](const SequenceModel& sequence) {
        return seconds_for([&] { std::ignore = convert(sequence, static_cast<Form>(to)); }) * 1e6 /
               static_cast<double>(sequence.steps);
      };
      fmt::print(" {:5.1f}/{:<5.1f}", time(sources[0]), time(sources[1]));
    }
    fmt::print("\n");
  }
}

}  // namespace twofilter::bench
