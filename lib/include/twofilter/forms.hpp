// The forms of Rezaie and Li, "Equivalent CM Models": Markov, conditionally Markov (CM) and
// reciprocal models of a Gaussian sequence x[0..N], and the way from each to every other.
// docs/forms.md maps the paper's symbols and results to this header.
#pragma once

#include <armadillo>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "twofilter/model.hpp"

namespace twofilter {

/// Every form but `reciprocal` gives each state from others and from white noise e:
///
///   x[k] = neighbour[k] (its neighbour) + anchor[k] (its anchor) + offset[k] + e[k]
///
///   form              neighbour   for k in   anchor   for k in
///   markov            x[k-1]      1..N
///   backward_markov   x[k+1]      0..N-1
///   cml               x[k-1]      1..N-1     x[N]     1..N-1, and see Boundary
///   backward_cml      x[k+1]      1..N-1     x[0]     1..N-1, and see Boundary
///   cmf               x[k-1]      1..N       x[0]     1..N
///   backward_cmf      x[k+1]      0..N-1     x[N]     0..N-1
///
/// The reciprocal form has coloured noise, and reads
///
///   noise[k] x[k] - neighbour[k-1]' x[k-1] - neighbour[k] x[k+1] = offset[k] + e[k]
enum class Form { markov, backward_markov, cml, backward_cml, cmf, backward_cmf, reciprocal };

/// How the `cml`, `backward_cml` and `reciprocal` forms give their two ends.
enum class Boundary {
  /// x[0] = offset[0] + e[0], then x[N] = anchor[N] x[0] + offset[N] + e[N].
  origin_first,
  /// x[N] = offset[N] + e[N], then x[0] = anchor[0] x[N] + offset[0] + e[0].
  destination_first,
  /// The reciprocal equation holds at the ends too, with x[0] coming after x[N].
  cyclic,
};

/// As in files and flags: "backward-cml", "origin-first", ...
[[nodiscard]] std::string_view name(Form form);
/// The same for a boundary.
[[nodiscard]] std::string_view name(Boundary boundary);

/// A model in one of the forms. Each parameter is constant or has one entry for each of the steps
/// 0..N. An entry that the form does not use is passed over if constant, and else must be zero.
struct SequenceModel {
  /// Which states the `neighbour` and the `anchor` stand for.
  Form form = Form::markov;
  /// By default the paper's first: origin_first for `cml`, destination_first for `backward_cml`
  /// and cyclic for `reciprocal`. The other forms have none.
  std::optional<Boundary> boundary{};
  /// How many states the sequence has: N + 1.
  std::size_t steps = 0;
  /// The matrix of the state beside x[k].
  Matrices neighbour{};
  /// May be left out if it is zero.
  Matrices anchor{};
  /// The covariance of e[k].
  Noise noise{};
  /// May be left out if it is zero.
  Vectors offset{};
};

/// The prior and the transition of a model, in the form `markov`. The prior must be proper.
[[nodiscard]] SequenceModel sequence_model(const Model& model, std::size_t steps);

/// A Markov model of the same sequence. For the two Markov forms its state is x[k]; for the others
/// it is x[k] followed by an end of the sequence, and its noise is singular.
[[nodiscard]] Model markov_model(const SequenceModel& model, const Equation& measurement);

/// The classes that a sequence belongs to.
struct Classes {
  /// Whether it is Markov given its last state.
  bool cml = false;
  /// Whether it is Markov given its first state.
  bool cmf = false;
  /// Whether each stretch of it is independent of the rest, given that stretch's two ends.
  bool reciprocal = false;
  /// Whether its past and its future are independent, given its present.
  bool markov = false;
  /// The first of the paper's conditions that fails, and at which step. Empty if Markov.
  std::string reason{};
};

/// The options of `convert` and `classify`.
struct FormOptions {
  /// Of the target. By default as in SequenceModel.
  std::optional<Boundary> boundary{};
  /// A dependence counts as absent if it moves a state by less than this many deviations.
  double tolerance = 1e-8;
};

/// The classes that hold the sequence. Throws FormError if the paper's conditions would need the
/// inverse of a singular noise.
[[nodiscard]] Classes classify(const SequenceModel& model, const FormOptions& options = {});

/// The equivalent model in another form, in time and memory linear in the steps. Throws FormError,
/// naming the condition and the step, if there is none.
[[nodiscard]] SequenceModel convert(const SequenceModel& model, Form form,
                                    const FormOptions& options = {});

/// The path that the model makes of the noise e, which has one column per step.
[[nodiscard]] arma::mat path_from_noise(const SequenceModel& model, const arma::mat& noise);
/// The noise that makes this path.
[[nodiscard]] arma::mat noise_from_path(const SequenceModel& model, const arma::mat& path);

/// Algebraic equivalence: the noise with which `to` makes the path that `from` makes of `noise`.
/// The two must be equivalent, as a model and its conversion are, in either order.
[[nodiscard]] arma::mat map_noise(const SequenceModel& from, const SequenceModel& to,
                                  const arma::mat& noise);

/// A random path, which depends on the seed alone.
[[nodiscard]] arma::mat sample(const SequenceModel& model, std::uint64_t seed);

/// Whether two reciprocal sequences obey one reciprocal model apart from its boundary condition.
/// That is so exactly when they obey one CM_L model.
[[nodiscard]] bool share_reciprocal_model(const SequenceModel& a, const SequenceModel& b,
                                          const FormOptions& options = {});

/// Whether two Markov sequences obey one Markov model apart from the law of x[0].
[[nodiscard]] bool share_markov_model(const SequenceModel& a, const SequenceModel& b,
                                      const FormOptions& options = {});

/// What tells apart the Markov sequences that share a reciprocal model.
struct MarkovMember {
  /// The law of the first state.
  Prior origin{};
  /// The covariance of the last transition's noise: the free parameter M_N.
  arma::mat last_noise{};
  /// Its offset; zero if empty.
  arma::vec last_offset{};
};

/// That member of the class of `reciprocal`, in the form `markov`. Throws FormError if
/// `last_noise` is too large for one to exist.
[[nodiscard]] SequenceModel markov_member(const SequenceModel& reciprocal,
                                          const MarkovMember& member,
                                          const FormOptions& options = {});

}  // namespace twofilter
