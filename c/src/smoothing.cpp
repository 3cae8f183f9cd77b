// Whole tracks, with a model and without.
#include "checks/text.hpp"
#include "models.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/timed.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter::c {
namespace {

static_assert(static_cast<int>(FixStatus::outlier) == TWOFILTER_FIX_OUTLIER &&
              static_cast<int>(FixStatus::duplicate) == TWOFILTER_FIX_DUPLICATE &&
              static_cast<int>(FixStatus::no_fix) == TWOFILTER_FIX_NO_FIX &&
              static_cast<int>(FixStatus::no_time) == TWOFILTER_FIX_NO_TIME);

SmoothOptions smooth_options(OptionReader given) {
  const SmoothOptions options{
      .tolerance = given.number("tolerance").value_or(SmoothOptions().tolerance),
      .covariance = given.flag("covariance", true),
      .filters = given.flag("filters"),
      .threads = given.count("threads", 1),
      .robust = given.flag("robust")};
  given.finish();
  return options;
}

twofilter_result result_of(Smoothed smoothed, const SmoothOptions& options) {
  twofilter_result result;
  result.add("mean", smoothed.mean);
  result.add("covariance", std::move(smoothed.covariance));
  result.add("log_likelihood", smoothed.log_likelihood);
  result.add("misfit", smoothed.misfit);
  result.add("converged", smoothed.converged ? 1.0 : 0.0);
  result.add("outliers", arma::conv_to<arma::mat>::from(smoothed.outliers));
  if (options.filters) {
    result.add("forward.mean", smoothed.forward.mean);
    result.add("forward.covariance", std::move(smoothed.forward.covariance));
    result.add("backward.mean", smoothed.backward.mean);
    result.add("backward.covariance", std::move(smoothed.backward.covariance));
  }
  result.remark(smoothed.ambiguity);
  result.remark(smoothed.converged ? "" : "the estimates have not settled");
  result.remark(smoothed.note);
  return result;
}

std::vector<Track> tracks_of(const double* times, const double* positions,
                             std::span<const std::size_t> lengths, std::size_t axes,
                             OptionReader& given) {
  std::size_t fixes = 0;
  for (const std::size_t length : lengths)
    fixes += count_of(static_cast<double>(length), "lengths");
  const arma::vec all_times = copy_of(times, fixes, 1, "times");
  const arma::mat all_positions = copy_of(positions, axes, fixes, "positions");
  std::vector<Track> tracks(lengths.size());
  const auto share = [&](const arma::vec& all, arma::vec Track::*field) {
    for (std::size_t i = 0, first = 0; i < tracks.size(); first += lengths[i++])
      tracks[i].*field = copy_of(all.memptr() + first, lengths[i], 1, "");
  };
  share(all_times, &Track::times);
  for (std::size_t i = 0, first = 0; i < tracks.size(); first += lengths[i++])
    tracks[i].positions = copy_of(all_positions.memptr() + first * axes, axes, lengths[i], "");
  for (const auto& [name, field] : {std::pair{"accuracy", &Track::accuracy},
                                    {"speeds", &Track::speeds},
                                    {"courses", &Track::courses}}) {
    const arma::vec all = given.values(name);
    if (all.is_empty()) continue;
    if (all.n_elem != fixes)
      throw Refusal(
          detail::text(name, ": has ", all.n_elem, " entries, but there are ", fixes, " fixes"));
    share(all, field);
  }
  return tracks;
}

void remark_on(const SmoothedTrack& track, std::size_t number, twofilter_result& result) {
  constexpr std::size_t longest_note = 2000;
  const Findings& found = track.findings;
  const auto when = [](bool holds, const char* sentence) {
    return std::string(holds ? sentence : "");
  };
  for (const std::string& sentence :
       {track.note, found.doubt,
        when(!track.times_advance, "its times do not advance, so its fixes come out unchanged"),
        when(found.error_is_hidden,
             "the true error of its fixes cannot be seen, so its deviations may be far too small; "
             "give slow_error"),
        when(found.left_alone,
             "its fixes cannot tell their noise from the motion, so they are left as they are; "
             "give measurement_noise"),
        when(found.lone_excursions > 0,
             "single fixes lie far from their neighbours, but are kept since the target can have "
             "been there; a low process_noise sets them aside"),
        when(found.accuracy == Stated::set_aside,
             "its accuracy does not agree with its positions, and is set aside"),
        when(found.speeds == Stated::set_aside,
             "its speeds do not agree with its positions, and are set aside")}) {
    if (!sentence.empty() && result.note.size() < longest_note)
      result.remark(detail::text("track ", number, ": ", sentence));
  }
}

twofilter_result result_of(const std::vector<SmoothedTrack>& tracks) {
  twofilter_result result;
  std::map<std::string_view, std::vector<double>> arrays{{"time", {}},
                                                         {"mean", {}},
                                                         {"sd", {}},
                                                         {"status", {}},
                                                         {"lengths", {}},
                                                         {"process_noise", {}},
                                                         {"measurement_noise", {}},
                                                         {"slow_error", {}}};
  for (std::size_t i = 0; const SmoothedTrack& track : tracks) {
    try {
      if (track.error) std::rethrow_exception(track.error);
    } catch (const Error& error) {
      throw Refusal(detail::text("track ", i, ": ", error.what()), current_status());
    }
    for (const auto& [name, values] :
         {std::pair<const char*, const arma::mat*>{"time", &track.times},
          {"mean", &track.mean},
          {"sd", &track.sd}})
      arrays[name].insert(arrays[name].end(), values->begin(), values->end());
    for (const FixStatus status : track.status)
      arrays["status"].push_back(static_cast<int>(status));
    arrays["lengths"].push_back(static_cast<double>(track.times.n_elem));
    arrays["process_noise"].push_back(track.noise.process_noise);
    arrays["measurement_noise"].push_back(track.noise.measurement_noise);
    arrays["slow_error"].push_back(track.findings.slow_error);
    remark_on(track, i++, result);
  }
  for (const auto& [name, values] : arrays) result.add(name, arma::mat(values));
  return result;
}

}  // namespace
}  // namespace twofilter::c

using namespace twofilter;
using namespace twofilter::c;

twofilter_status twofilter_smooth(const twofilter_model* model, const double* times,
                                  const double* measurements, size_t steps, size_t components,
                                  const twofilter_options* options, twofilter_result** made) {
  return give(made, [&] {
    const SmoothOptions own = smooth_options(OptionReader(options));
    const arma::mat values = copy_of(measurements, components, steps, "measurements");
    if (pointed_to(model, "model").components != components)
      throw Refusal(detail::text("components: is ", components, ", but the model measures ",
                                 model->components),
                    TWOFILTER_DATA_ERROR);
    if (model->is_timed())
      return result_of(smooth(model->timed(), copy_of(times, steps, 1, "times"), values, own), own);
    if (times != nullptr) throw Refusal("times: must be NULL for a model of matrices");
    return result_of(smooth(model->of_matrices(), values, own), own);
  });
}

twofilter_status twofilter_smooth_tracks(const double* times, const double* positions,
                                         const size_t* lengths, size_t tracks, size_t axes,
                                         const twofilter_options* options,
                                         twofilter_result** made) {
  return give(made, [&] {
    OptionReader given(options);
    const std::vector<Track> all = tracks_of(
        times, positions,
        {&pointed_to(lengths, "lengths"), count_of(static_cast<double>(tracks), "tracks")}, axes,
        given);
    const TrackOptions own{.geographic = given.flag("geographic"),
                           .process_noise = given.number("process_noise"),
                           .measurement_noise = given.number("measurement_noise"),
                           .robust = given.flag("robust", true),
                           .every = given.number("every"),
                           .threads = given.count("threads", 1),
                           .slow_error = given.number("slow_error")};
    given.finish();
    return result_of(smooth_tracks(all, own));
  });
}
