// The relaxation of a node. It keeps the iterate consistent while bounds and multipliers change.
#pragma once

#include "dual_method.hpp"
#include "duality.hpp"

class Relaxation {
 public:
  Relaxation(const Form& form, State& state)
      : separation(form),
        duality(form),
        form_(form),
        s_(state),
        set_(form, state),
        method_(form, state, set_, separation) {}

  Separation separation;
  Duality duality;

  double work() const { return method_.work; }

  // Starts from an empty working set, with every multiplier of a row at zero.
  void start_cold() {
    s_.members.clear();
    s_.multipliers.assign(form_.rows.size(), 0.0);
    s_.x.resize(form_.relaxed);
    for (int j = 0; j < form_.relaxed; ++j) s_.x[j] = clip(0, s_.lower[j], s_.upper[j]);
    rebuild();
  }

  // Derives everything from the bounds, the iterate, the multipliers and the members.
  void rebuild() {
    s_.envelopes.resize(form_.relaxed), s_.floor.resize(form_.relaxed),
        s_.ceiling.resize(form_.relaxed);
    find_indicator_costs();
    for (int j = 0; j < form_.relaxed; ++j) s_.envelopes[j] = envelope_of(j);
    for (Member& member : s_.members)
      if (member.column >= 0 && member.line.curvature > 0)
        member.line.curvature = s_.envelopes[member.column].curvature;
    if (!set_.factorise()) return start_cold();
    method_.work += std::pow(s_.inverse.size(), 3);
    duality.differentiate(s_);
    take_prices();
    for (Member& member : s_.members)
      if (const int j = member.column; j >= 0)
        member.line = {INF, -INF, s_.prices[j] - member.line.curvature * s_.x[j],
                       member.line.curvature};
    for (int j = 0; j < form_.relaxed; ++j) set_.set_price_range(j);
    realign(form_.curvature > 0, true);
  }

  // Follows a change in the bounds of some columns or indicators.
  void update_bounds(const std::vector<int>& changed) {
    for (const int own : changed) {
      const int j = own < form_.relaxed ? own : form_.indicators[own - form_.relaxed].column;
      if (j < 0) continue;
      s_.envelopes[j] = envelope_of(j);
      set_.set_price_range(j);
      if (s_.slot[j] >= 0) match_line(s_.members[s_.slot[j]]);
    }
    for (const int own : changed)
      if (const int j = own < form_.relaxed ? own : form_.indicators[own - form_.relaxed].column;
          j >= 0)
        settle_if_needed(j);
  }

  // Follows a change in the multipliers of the cardinalities.
  void update_count_multipliers() {
    find_indicator_costs();
    for (int k = 0; k < length(form_.indicators); ++k)
      if (const int j = form_.indicators[k].column; j >= 0 && s_.is_open(form_.relaxed + k)) {
        s_.envelopes[j] = envelope_of(j);
        set_.set_price_range(j);
      }
    realign(true, false);
  }

  // Iterates until the iterate is optimal or has gained enough, and finds its proven `bound`.
  // The outcome is `infeasible` only with a proof.
  Outcome solve(double wanted_gain, double deadline, double& bound) {
    bound = -INF;
    for (int setbacks = 0; setbacks < MOST_SETBACKS;) {
      if (s_.updates > REFACTORISE_AFTER + 2 * s_.inverse.size()) rebuild();
      const int iterations = 2 * (form_.relaxed + length(form_.rows)) + 500;
      const Outcome outcome = method_.solve(wanted_gain, iterations, deadline);
      if (outcome == Outcome::infeasible && duality.refutes(s_, method_.ray))
        return bound = INF, outcome;
      bound = duality.bound(s_);
      method_.work += s_.inverse.size() * form_.dense + 30 * form_.branched + length(form_.rows);
      const bool is_setback = outcome == Outcome::failed || outcome == Outcome::infeasible ||
                              (outcome == Outcome::optimal && has_drifted());
      if (!is_setback) return outcome;
      if (++setbacks == MOST_SETBACKS - 2)
        start_cold();
      else
        rebuild();
    }
    return Outcome::failed;
  }

 private:
  static constexpr int MOST_SETBACKS = 5, REFACTORISE_AFTER = 200;
  static constexpr double DRIFT = 1e-10;

  void find_indicator_costs() {
    s_.indicator_costs.assign(form_.cost.begin() + form_.relaxed,
                              form_.cost.begin() + form_.branched);
    for (int g = 0; g < length(form_.cardinalities); ++g)
      for (const int k : form_.cardinalities[g].members)
        s_.indicator_costs[k] += s_.count_multipliers[g];
  }

  // A column without a bound gets an artificial one, so that every price is dual feasible.
  Envelope envelope_of(int j) const {
    const int k = form_.indicator_of[j];
    const double lower = s_.lower[j], upper = s_.upper[j];
    if (k < 0)
      return {std::max(lower, std::min(upper, 0.0) - form_.far),
              std::min(upper, std::max(lower, 0.0) + form_.far)};
    const double d = s_.perspective_weight(form_) * form_.diagonal[j];
    if (!s_.is_open(form_.relaxed + k)) return {lower, upper, 2 * d};
    const Indicator& indicator = form_.indicators[k];
    return Envelope::of_open(std::max(lower, indicator.lower), std::min(upper, indicator.upper), d,
                             s_.indicator_costs[k]);
  }

  void take_prices() {
    s_.prices.resize(form_.relaxed);
    for (int j = 0; j < form_.relaxed; ++j) s_.prices[j] = -duality.gradient[j];
  }

  // Gives a basic column the range of the piece by which it is priced, if it still has that piece.
  void match_line(Member& member) const {
    Piece& line = member.line;
    const Piece piece =
        s_.envelopes[member.column].nearest_piece(s_.x[member.column], line.curvature);
    const bool matches = std::abs(piece.offset - line.offset) <= DUAL_TOLERANCE;
    line.from = matches ? piece.from : INF, line.to = matches ? piece.to : -INF;
  }

  void settle_if_needed(int j) {
    const double x = s_.x[j], price = s_.prices[j], tolerance = 10 * DUAL_TOLERANCE;
    const bool is_priced = price >= s_.floor[j] - tolerance && price <= s_.ceiling[j] + tolerance;
    if (s_.slot[j] < 0 && !(is_priced && x >= s_.envelopes[j].lower && x <= s_.envelopes[j].upper))
      method_.settle(j);
  }

  // Takes one joint step that makes the working rows tight, and prices the basic columns by their
  // pieces. Without `freely`, it mends only rounding errors. The dual method does the rest.
  void realign(bool freely, bool with_rows) {
    constexpr double SMALL = 1e-7;
    residuals_.assign(s_.members.size(), 0.0);
    for (int i = 0; i < length(s_.members); ++i) {
      const Member& member = s_.members[i];
      if (member.row) {
        if (with_rows) residuals_[i] = form_.excess(*member.row, s_.x);
        continue;
      }
      const Piece piece =
          s_.envelopes[member.column].nearest_piece(s_.x[member.column], member.line.curvature);
      const double change = piece.offset - member.line.offset;
      if (piece.from < piece.to && (freely || std::abs(change) < SMALL)) residuals_[i] = change;
    }
    s_.inverse.multiply(residuals_, joint_.image, rows_);
    double step = 1;
    method_.blocking_row(joint_, 1, step);
    set_.find_rates(joint_);
    set_.step(joint_, std::min(step, 1.0), true);
    for (int i = 0; i < length(s_.members); ++i)
      if (s_.members[i].column >= 0) {
        s_.members[i].line.offset += std::min(step, 1.0) * residuals_[i];
        match_line(s_.members[i]);
      }
    for (int j = 0; j < form_.relaxed; ++j) settle_if_needed(j);
  }

  // Whether the updated prices or the working rows have moved away from their true values.
  bool has_drifted() const {
    double error = 0, size = 1;
    for (const Member& member : s_.members) {
      if (const int j = member.column; j >= 0) {
        error = std::max(error, std::abs(duality.gradient[j] + member.line.slope(s_.x[j])));
        size = std::max(size, std::abs(s_.prices[j]));
      } else {
        size = std::max(size, std::abs(member.multiplier));
        const int i = member.row->index;
        if (i >= 0 && !(std::abs(separation.activities()[i]) <= PRIMAL_TOLERANCE)) return true;
      }
    }
    return !(error <= DRIFT * size);
  }

  const Form& form_;
  State& s_;
  WorkingSet set_;
  DualMethod method_;
  Move joint_;
  Vector residuals_;
  Combination rows_;
};
