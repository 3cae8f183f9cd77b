#include "fit/curvature.hpp"

#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

arma::vec moved_along(arma::vec point, arma::uword i, double distance) {
  point[i] += distance;
  return point;
}

}  // namespace

Curvature::Curvature(BestPoint& best)
    : status_(best.point().n_elem, ParameterStatus::determined),
      box_{-HUGE_VAL * arma::ones(status_.size()), HUGE_VAL * arma::ones(status_.size())},
      scales_(best.units()) {
  constexpr double plateau = 1e-2;  // the standard error is then ten units
  const double before = best.value();
  const auto has_gained = [&] {
    return has_moved_ = has_moved_ || best.value() > before + best.resolution().gain_left;
  };
  const arma::vec centre = best.point();
  const arma::vec gradient = best.gradient();
  arma::mat hessian = best.curvature();
  if (hessian.is_empty()) {
    hessian.set_size(centre.n_elem, centre.n_elem);
    for (arma::uword i = 0; i < centre.n_elem; ++i)
      hessian.col(i) = column(best, centre, gradient, i);
  }
  for (arma::uword i = 0; i < centre.n_elem && !has_moved_; ++i) {
    if (status_[i] != ParameterStatus::determined) continue;
    const double size = std::abs(hessian(i, i));
    if (size * scales_[i] * scales_[i] < plateau) explore_plateau(best, i);
    if (status_[i] == ParameterStatus::determined && size > 0) scales_[i] = 1 / std::sqrt(size);
  }
  decompose((hessian + hessian.t()) / 2, gradient, best.resolution());
  if (!has_gained()) leave_saddle(best);
  has_gained();
}

arma::vec Curvature::column(BestPoint& best, const arma::vec& centre, const arma::vec& gradient,
                            arma::uword i) {
  const double step = std::copysign(best.resolution().curvature_step * scales_[i], gradient[i]);
  const auto ahead = best.look_at(moved_along(centre, i, step), Wanted::gradient);
  if (!ahead && gradient[i] != 0) {
    move_to_edge(best, i, centre[i] + step);
    return arma::zeros(centre.n_elem);
  }
  const auto behind = best.look_at(moved_along(centre, i, -step), Wanted::gradient);
  const double span = step * std::max((ahead ? 1 : 0) + (behind ? 1 : 0), 1);
  return ((behind ? behind->gradient : gradient) - (ahead ? ahead->gradient : gradient)) / span;
}

void Curvature::move_to_edge(BestPoint& best, arma::uword i, double beyond) {
  constexpr int halvings = 20;
  const bool is_upper = beyond > best.point()[i];
  const bool may_be_zero = !best.options().positive && beyond * best.point()[i] <= 0;
  const auto at = [&](double value) {
    arma::vec point = best.point();
    point[i] = value;
    return point;
  };
  const bool is_zero = may_be_zero && (best.point()[i] == 0 || best.gains_at(at(0)));
  for (int round = 0; round < halvings && !is_zero; ++round) {
    const double middle = (best.point()[i] + beyond) / 2;
    const std::optional<Slope> found = best.try_at(at(middle), Wanted::value);
    if (!found) beyond = middle;
    if (!found || found->value >= best.value() - best.least_gain()) continue;
    // The maximum lies before the edge, and nearer to it than the step was long.
    scales_[i] = std::abs(middle - best.point()[i]) / 100;
    has_moved_ = true;
    return;
  }
  (is_upper ? box_.upper : box_.lower)[i] = best.point()[i];
  status_[i] = ParameterStatus::at_bound;
  is_cut_off_ = is_cut_off_ || !may_be_zero;
}

/// A variance far too small has no gradient on a logarithmic scale, whether or not it should grow.
void Curvature::explore_plateau(BestPoint& best, arma::uword i) {
  const Side above = explore_side(best, i, scales_[i]);
  const Side below = above == Side::rises ? above : explore_side(best, i, -scales_[i]);
  if (below == Side::rises || (above == Side::falls && below == Side::falls)) return;
  status_[i] = above == below ? ParameterStatus::undetermined : ParameterStatus::at_bound;
  constexpr double nearly_nothing = -27.6;  // 1e-12 of the start
  if (best.options().positive && above == Side::falls && best.point()[i] > nearly_nothing)
    best.gains_at(moved_along(best.point(), i, nearly_nothing - best.point()[i]));
}

/// Out to the first change that is not slight, and then back, in case it has passed a peak.
Curvature::Side Curvature::explore_side(BestPoint& best, arma::uword i, double unit) {
  constexpr double furthest = 64;
  const double slight = std::max(best.resolution().gain_left, best.least_gain());
  const double finest = best.options().positive ? 1 : 1.0 / 64;
  double flat = 0;
  double falls = HUGE_VAL;
  double distance = 1;
  while (distance <= furthest && falls - flat > finest) {
    const arma::vec point = moved_along(best.point(), i, distance * unit);
    const std::optional<Slope> found = best.look_at(point, Wanted::value);
    if (!found && flat > 0 && falls == HUGE_VAL) break;  // beyond what the numbers can hold
    if (found && found->value > best.value() + slight && best.gains_at(point)) return Side::rises;
    (found && found->value >= best.value() - slight ? flat : falls) = distance;
    distance = falls == HUGE_VAL ? 2 * distance : (flat + falls) / 2;
  }
  return falls == HUGE_VAL ? Side::flat : Side::falls;
}

void Curvature::decompose(const arma::mat& hessian, const arma::vec& gradient,
                          const Resolution& resolution) {
  std::vector<arma::uword> list;
  for (arma::uword i = 0; i < status_.size(); ++i) {
    if (status_[i] == ParameterStatus::determined) list.push_back(i);
  }
  const arma::uvec free(list);
  vectors_.zeros(status_.size(), free.n_elem);
  if (free.is_empty()) return;
  const arma::mat scaled = hessian % (scales_ * scales_.t());
  arma::mat vectors;
  if (!arma::eig_sym(values_, vectors, arma::symmatl(scaled(free, free))))
    throw MethodError("fit", {}, "the curvature of the log-likelihood overflows");
  vectors_.rows(free) = vectors;
  // Beside a ridge that bends, the gradient that is left shows as a curvature along it.
  constexpr double most = 1e-3;
  const double left = arma::abs(gradient(free) % scales_(free)).max();
  least_value_ = std::max(resolution.least_curvature, std::min(left, most));
}

void Curvature::leave_saddle(BestPoint& best) const {
  if (values_.is_empty() || values_[0] > -least_value_) return;
  const arma::vec centre = best.point();
  const arma::vec direction = vectors_.col(0) % arma::min(scales_, best.units());
  for (const double distance : {0.1, -0.1, 1.0, -1.0}) best.gains_at(centre + distance * direction);
}

arma::vec Curvature::step(const arma::vec& gradient) const {
  if (values_.is_empty()) return arma::zeros(gradient.n_elem);
  const arma::vec along = vectors_.t() * (gradient % scales_);
  return scales_ % (vectors_ * (along / arma::clamp(arma::abs(values_), least_value_, HUGE_VAL)));
}

arma::mat Curvature::covariance() const {
  const arma::uvec curved = arma::find(values_ > least_value_);
  const arma::mat root = arma::diagmat(scales_) * vectors_.cols(curved) *
                         arma::diagmat(1 / arma::sqrt(values_(curved)));
  return root * root.t();
}

arma::mat Curvature::open_directions() const { return directions_up_to(least_value_); }

std::pair<arma::mat, arma::mat> Curvature::firm_and_weak_axes() const {
  constexpr double least_firm = 1e-3;
  const double least = std::max(least_firm, least_value_);
  const arma::uvec firm = arma::find(values_ > least);
  return {
      arma::diagmat(scales_) * vectors_.cols(firm) * arma::diagmat(1 / arma::sqrt(values_(firm))),
      directions_up_to(least)};
}

arma::mat Curvature::directions_up_to(double value) const {
  arma::mat directions = vectors_.cols(arma::find(values_ <= value));
  for (arma::uword i = 0; i < status_.size(); ++i) {
    if (status_[i] == ParameterStatus::undetermined)
      directions.insert_cols(0, moved_along(arma::zeros(status_.size()), i, 1));
  }
  return arma::diagmat(scales_) * directions;
}

}  // namespace twofilter::detail
