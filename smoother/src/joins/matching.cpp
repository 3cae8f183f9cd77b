#include "joins/matching.hpp"

#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// For each end of a piece, the candidates that it is in.
using CandidateLists = std::vector<std::vector<std::size_t>>;

/// Gives each candidate its odds over 1 and the `weights` of its rivals for this end.
void weigh_against_rivals(const CandidateLists& lists, std::span<const JoinCandidate> candidates,
                          const std::vector<double>& weights, std::vector<double>& to) {
  for (const std::vector<std::size_t>& list : lists) {
    // From both sides, since a difference would lose a weak rival beside a strong one.
    double sum = 1;
    for (const std::size_t i : list) to[i] = std::exchange(sum, sum + weights[i]);
    sum = 0;
    for (std::size_t end = list.size(); end > 0; --end) {
      const std::size_t i = list[end - 1];
      to[i] = candidates[i].odds / (to[i] + sum);
      sum += weights[i];
    }
  }
}

/// By belief propagation, after Williams and Lau (2014).
std::vector<double> believed(std::span<const JoinCandidate> candidates,
                             const CandidateLists& of_earlier, const CandidateLists& of_later) {
  constexpr int rounds = 200;
  std::vector<double> forward(candidates.size());
  std::vector<double> backward(candidates.size());
  std::ranges::transform(candidates, backward.begin(), &JoinCandidate::odds);
  for (int round = 0; round < rounds; ++round) {
    check_interruption();
    weigh_against_rivals(of_earlier, candidates, backward, forward);
    weigh_against_rivals(of_later, candidates, forward, backward);
  }
  std::vector<double> probabilities(candidates.size());
  for (const std::vector<std::size_t>& list : of_later) {
    double sum = 1;
    for (const std::size_t i : list) sum += forward[i];
    for (const std::size_t i : list) probabilities[i] = forward[i] / sum;
  }
  return probabilities;
}

/// Of the one on the list that leads to the piece `later`, or 0.
double odds_among(std::span<const std::size_t> list, std::span<const JoinCandidate> candidates,
                  std::size_t later) {
  for (const std::size_t i : list) {
    if (candidates[i].later == later) return candidates[i].odds;
  }
  return 0;
}

}  // namespace

// Belief propagation makes up its mind between two targets that may as well have changed places. So
// each likely join is also held against the other ways to pair its ends with those of one more.
std::vector<double> join_probabilities(std::span<const JoinCandidate> candidates,
                                       std::size_t pieces) {
  CandidateLists of_earlier(pieces);
  CandidateLists of_later(pieces);
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    of_earlier[candidates[i].earlier].push_back(i);
    of_later[candidates[i].later].push_back(i);
  }
  std::vector<double> probabilities = believed(candidates, of_earlier, of_later);
  std::vector<const JoinCandidate*> into(pieces);
  std::vector<const JoinCandidate*> out_of(pieces);
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    const JoinCandidate& own = candidates[i];
    if (probabilities[i] <= 0.5) continue;
    if (out_of[own.earlier] != nullptr) probabilities[i] = 0.5;
    if (out_of[own.earlier] == nullptr) into[own.later] = out_of[own.earlier] = &own;
  }
  const auto odds_of = [&](std::size_t earlier, std::size_t later) {
    return odds_among(of_earlier[earlier], candidates, later);
  };
  for (const JoinCandidate* own : out_of) {
    if (own == nullptr) continue;
    double others = 1;
    for (const std::size_t i : of_earlier[own->earlier]) {
      const JoinCandidate* taken = into[candidates[i].later];
      if (taken == own) continue;
      others += candidates[i].odds *
                (taken != nullptr ? (1 + odds_of(taken->earlier, own->later)) / taken->odds : 1);
    }
    for (const std::size_t i : of_later[own->later]) {
      const JoinCandidate* taken = out_of[candidates[i].earlier];
      if (taken != own) others += candidates[i].odds / (taken != nullptr ? taken->odds : 1);
    }
    double& probability = probabilities[own - candidates.data()];
    probability = std::min(probability, own->odds / (own->odds + others));
  }
  return probabilities;
}

}  // namespace twofilter::detail
