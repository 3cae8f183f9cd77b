// Loads a model with two modes from a file, and finds where a boat has turned.
#include <twofilter/files.hpp>
#include <twofilter/twofilter.hpp>

int main(int count, char** words) try {
  const twofilter::LoadedModel loaded = twofilter::load_model(count > 1 ? words[1] : "modes.toml");
  const auto& model = std::get<twofilter::TimedModel>(loaded.model);

  // East at 5 m/s for a minute, and then north.
  const arma::vec times = arma::regspace(0, 2, 120);
  const arma::mat fixes =
      5 * arma::join_rows(arma::clamp(times, 0, 60), arma::clamp(times - 60, 0, 60)).t();
  const twofilter::Smoothed result = twofilter::smooth(model, times, fixes);

  const double turn = times[result.mode_probabilities.row(1).index_max()];
  std::cout << "most likely to " << model.motion.modes()[1].name << " at " << turn << " s\n";
  return std::abs(turn - 60) <= 4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
