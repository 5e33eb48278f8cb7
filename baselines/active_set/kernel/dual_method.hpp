// A dual active-set method for a convex quadratic with piecewise-linear rows and separable costs.
//
// It is the method of Goldfarb and Idnani (1983) where there is curvature, and the dual simplex
// method where there is none. Every multiplier and every nonbasic price stays in its range. Each
// iteration picks a violated row or a basic column that has left its piece, and moves its
// multiplier or price until the violation is gone. No proof rests on this file.
#pragma once

#include <random>

#include "clock.hpp"
#include "separation.hpp"
#include "working_set.hpp"

enum class Outcome { optimal, gained, infeasible, failed, too_large, out_of_time };

constexpr double DUAL_TOLERANCE = 1e-11;

class DualMethod {
 public:
  DualMethod(const Form& form, State& state, WorkingSet& set, Separation& separation)
      : form_(form), s_(state), set_(set), separation_(separation) {}

  double work = 0;  // an estimate of the multiplications so far

  // After `Outcome::infeasible`, the multipliers of the ray along which the dual is unbounded.
  std::vector<Member> ray;

  // Iterates until the iterate is optimal, or the dual objective has risen by `wanted_gain`.
  Outcome solve(double wanted_gain, int most_iterations, double deadline) {
    gain_ = 0;
    is_evaluated_ = false;
    for (int iteration = 0, stalled = 0; iteration < most_iterations; ++iteration) {
      if (gain_ >= wanted_gain) return Outcome::gained;
      if (!pick_violation()) return Outcome::optimal;
      if (s_.inverse.size() > LARGEST_WORKING_SET) return Outcome::too_large;
      if (iteration % 64 == 63 && now() >= deadline) return Outcome::out_of_time;
      const double before = gain_;
      if (const Outcome outcome = enforce(); outcome != Outcome::optimal) return outcome;
      stalled = gain_ - before > DUAL_TOLERANCE ? 0 : stalled + 1;
      if (stalled > PATIENCE + s_.inverse.size()) perturb(), stalled = 0;
    }
    return Outcome::failed;
  }

  // Mends a nonbasic column that lies outside its bounds, or whose price lies outside its range.
  // It becomes basic if that keeps K regular. Otherwise it can move without changing any price.
  void settle(int j) {
    const double x = s_.x[j], price = s_.prices[j];
    const Meeting target = s_.envelopes[j].meet(x, price, 1, 0);
    const double curvature = target.is_kink ? 0 : target.piece.curvature;
    released_.add({j, {INF, -INF, price - curvature * x, curvature}, nullptr, 0});
    set_.prepare(released_);
    if (has_curvature(released_)) return set_.pivot(released_);
    step_without_curvature(released_, target.x - x);
    s_.x[j] = target.x;
    set_.set_price_range(j);
  }

  // The first working row whose multiplier reaches an end of its range along a move, or -1.
  // `step` is shortened to that point.
  int blocking_row(const Move& move, double sign, double& step) const {
    Block block{step};
    test_rows(move, sign, block);
    if (block.slot >= 0) step = block.step;
    return block.slot;
  }

 private:
  static constexpr int LARGEST_WORKING_SET = 1000, PATIENCE = 10;
  static constexpr double SMALLEST_RATE = 1e-9, FLAT = 1e-9, RIGID = 1e-12;

  // The end of the ratio test. Of the candidates that tie within the tolerance, it prefers the one
  // with the largest rate (Harris, 1973).
  struct Block {
    double longest, step = 0, rate = 0;
    int slot = -1, column = -1;

    void consider(double room, double own_rate, int own_slot, int own_column) {
      const double size = std::abs(own_rate);
      if (!(room < longest * size) || size < SMALLEST_RATE) return;
      room = std::max(room, 0.0);
      longest = std::min(longest, (room + DUAL_TOLERANCE) / size);
      if (size > std::abs(rate) || step > longest)
        step = room / size, rate = own_rate, slot = own_slot, column = own_column;
    }
    bool exists() const { return slot >= 0 || column >= 0; }
  };

  // How far the enforced row or column would have to move if nothing blocked it.
  struct Aim {
    double step;    // signed, and infinite if the violation does not shrink
    double excess;  // the violation, with the same sign
    bool ends_tight;
    Piece line;  // for a column that stays basic
  };

  // Against cycling, moves the prices and multipliers that tie a little into their ranges. That
  // amounts to a change of the costs, which ends when the prices are next computed afresh.
  void perturb() {
    std::uniform_real_distribution<double> shifts(1e-8, 1e-7);
    const auto move_inside = [&](double& value, double least, double most) {
      const double shift = std::min(shifts(random_), (most - least) / 2);
      value = clip(value, least + shift, most - shift);
    };
    for (int j = 0; j < form_.relaxed; ++j) move_inside(s_.prices[j], s_.floor[j], s_.ceiling[j]);
    for (Member& member : s_.members)
      if (member.row) move_inside(member.multiplier, member.row->least, member.row->most);
  }

  bool pick_violation() {
    int worst = -1;
    double largest = PRIMAL_TOLERANCE;
    for (int i = 0; i < length(s_.members); ++i) {
      const Member& member = s_.members[i];
      if (member.column < 0) continue;
      const double distance = member.line.distance(s_.x[member.column]);
      if (distance > largest) largest = distance, worst = i;
    }
    if (worst >= 0) return enforced_.remove(worst), true;
    if (!is_evaluated_) {
      separation_.evaluate(s_.x);
      work += 0.5 * s_.inverse.size() * form_.dense_rows;
    }
    is_evaluated_ = true;
    work += 4 * length(form_.rows);
    RowPointer row = separation_.most_violated(s_);
    if (!row) return false;
    const double multiplier = row->index < 0 ? 0 : s_.multipliers[row->index];
    enforced_.add({-1, {}, std::move(row), multiplier});
    return true;
  }

  Outcome enforce() {
    const int column = enforced_.slot < 0 ? -1 : s_.members[enforced_.slot].column;
    double excess = column < 0 ? form_.excess(*enforced_.member.row, s_.x) : 0;
    for (int round = 0; round < 2 * LARGEST_WORKING_SET; ++round) {
      work += s_.inverse.size() * (2.0 * s_.inverse.size() + form_.dense) + 8 * form_.relaxed;
      if (column >= 0) enforced_.slot = s_.slot[column];
      set_.prepare(enforced_);
      const bool yields = -enforced_.pivot * form_.curvature > RIGID;
      const double compliance = yields ? -enforced_.pivot : 0;
      const Aim aim =
          column < 0 ? aim_of_row(excess, compliance) : aim_of_column(column, compliance);
      const double sign = std::copysign(1.0, aim.step);
      set_.find_rates(enforced_);
      Block block{std::abs(aim.step)};
      test_rows(enforced_, sign, block);
      test_columns(sign, block);
      if (form_.perspective_of >= 0) test_breakpoints(sign, block);
      const bool is_blocked = block.exists() && block.step < std::abs(aim.step);
      const double step = is_blocked ? sign * block.step : aim.step;
      if (std::isinf(step)) return keep_ray(sign);
      if (std::isnan(step)) return Outcome::failed;

      gain_ += step * (aim.excess - 0.5 * compliance * step);
      set_.step(enforced_, step, true);
      excess += enforced_.pivot * step;
      is_evaluated_ &= enforced_.pivot == 0 && !is_blocked;
      if (!is_blocked) return finish(aim, column), Outcome::optimal;
      if (block.slot >= 0 && !s_.members[block.slot].row) {
        stop_at_breakpoint(block);
        continue;
      }
      prepare_release(block);
      if (!has_curvature(released_)) return exchange(column, excess), Outcome::optimal;
      set_.pivot(released_);
    }
    return Outcome::failed;
  }

  Aim aim_of_row(double excess, double compliance) const {
    const Member& member = enforced_.member;
    const double room = (excess > 0 ? member.row->most : member.row->least) - member.multiplier;
    const bool ends_tight = std::abs(excess) < compliance * std::abs(room);
    return {ends_tight ? excess / compliance : room, excess, ends_tight, {}};
  }

  Aim aim_of_column(int j, double compliance) {
    const Envelope& envelope = s_.envelopes[j];
    const Piece& line = s_.members[s_.slot[j]].line;
    const double x = s_.x[j], price = line.slope(x);
    const double share = std::max(1 - line.curvature * compliance, 0.0);
    const Meeting target = envelope.meet(x, price, compliance, share);
    const double excess = x - target.x;
    kink_ = target.x;
    if (compliance > 0) {
      const bool stays = !target.is_kink && share + target.piece.curvature * compliance > FLAT;
      const bool by_price = stays && share > 0.5;
      const double step =
          by_price ? (target.piece.slope(target.x) - price) / share : excess / compliance;
      return {step, excess, !stays, target.piece};
    }
    if (std::abs(excess) > PRIMAL_TOLERANCE) return {excess * INF, excess, true, {}};
    // The column cannot move, so only its price has to change.
    const double least = envelope.least_slope(target.x),
                 greatest = envelope.greatest_slope(target.x);
    Piece aimed{target.x, target.x, price - line.curvature * x, line.curvature};
    if (price <= least)
      aimed = envelope.left_of(target.x);
    else if (price >= greatest)
      aimed = envelope.right_of(target.x);
    return {aimed.slope(x) - price, 0, false, aimed};
  }

  void test_rows(const Move& move, double sign, Block& block) const {
    for (int i = 0; i < length(s_.members); ++i) {
      const Member& member = s_.members[i];
      if (!member.row) continue;
      const double rate = -sign * move.image[i], y = member.multiplier;
      block.consider(rate > 0 ? member.row->most - y : y - member.row->least, rate, i, -1);
    }
  }

  void test_columns(double sign, Block& block) {
    const double* rates = set_.rates().data();
    rooms_.resize(form_.relaxed);
    find_rooms(rooms_.data(), sign, rates, s_.prices.data(), s_.floor.data(), s_.ceiling.data(),
               form_.relaxed);
    for (int j = 0; j < form_.relaxed; ++j)
      if (rooms_[j] < block.longest * std::abs(rates[j]))
        block.consider(rooms_[j], sign * rates[j], -1, j);
  }

  VECTORISED static void find_rooms(double* __restrict rooms, double sign, const double* rates,
                                    const double* prices, const double* floor,
                                    const double* ceiling, int count) {
    for (int j = 0; j < count; ++j) {
      const double above = ceiling[j] - prices[j], below = prices[j] - floor[j];
      rooms[j] = sign * rates[j] > 0 ? above : below;
    }
  }

  // Past its breakpoint, a quadratic piece lies above the envelope, and the method could cycle.
  void test_breakpoints(double sign, Block& block) const {
    for (int i = 0; i < length(s_.members); ++i) {
      const Member& member = s_.members[i];
      if (member.line.curvature == 0 || i == enforced_.slot) continue;
      const Envelope& envelope = s_.envelopes[member.column];
      const double rate = -sign * enforced_.image[i], x = s_.x[member.column];
      const double end = rate < 0 ? member.line.from : member.line.to,
                   room = rate < 0 ? x - end : end - x;
      if (envelope.left < envelope.right && envelope.lower < end && end < envelope.upper &&
          room >= 0)
        block.consider(room, rate, i, -1);
    }
  }

  void stop_at_breakpoint(const Block& block) {
    const Member& member = s_.members[block.slot];
    s_.x[member.column] = block.rate < 0 ? member.line.from : member.line.to;
    released_.remove(block.slot);
    set_.prepare(released_);
    set_.pivot(released_);
  }

  void prepare_release(const Block& block) {
    if (block.slot >= 0) {
      const Row& row = *s_.members[block.slot].row;
      end_of_range_ = block.rate > 0 ? row.most : row.least;
      s_.members[block.slot].multiplier = end_of_range_;
      released_.remove(block.slot);
    } else {
      const Envelope& envelope = s_.envelopes[block.column];
      const double x = s_.x[block.column];
      released_.add(
          {block.column, block.rate > 0 ? envelope.right_of(x) : envelope.left_of(x), nullptr, 0});
    }
    set_.prepare(released_);
  }

  // Whether the cost bends along the direction that a released column or row opens.
  bool has_curvature(const Move& move) const {
    const double curvature = move.pivot;
    if (!(curvature > 0)) return false;
    double longest = move.slot < 0;
    for (int i = 0; i < length(s_.members); ++i)
      if (s_.members[i].column >= 0) longest = std::max(longest, std::abs(move.image[i]));
    const double weight = *std::max_element(s_.weights.begin(), s_.weights.end());
    return form_.curvature > 0 && curvature > FLAT * weight * form_.curvature * longest * longest;
  }

  void step_without_curvature(Move& move, double step) {
    const bool moves_prices = form_.curvature > 0;
    if (moves_prices) set_.find_rates(move);
    set_.step(move, step, moves_prices);
  }

  void finish(const Aim& aim, int column) {
    if (aim.ends_tight) {
      if (column >= 0) s_.x[column] = kink_;
      set_.pivot(enforced_);
    } else if (column >= 0) {
      set_.change_line(enforced_, aim.line);
    } else if (const Row& row = *enforced_.member.row; row.index >= 0) {
      s_.multipliers[row.index] = aim.excess > 0 ? row.most : row.least;
    }
  }

  void exchange(int column, double excess) {
    if (column >= 0) {
      const double x = s_.x[column];
      kink_ = s_.envelopes[column].meet(x, s_.members[enforced_.slot].line.slope(x), 1, 0).x;
      excess = x - kink_;
    }
    const double coupling = set_.coupling(enforced_, released_);
    const double determinant = enforced_.pivot * released_.pivot - coupling * coupling;
    if (released_.pivot != 0) set_.step(enforced_, -released_.pivot * excess / determinant, true);
    step_without_curvature(released_, coupling * excess / determinant);
    if (column >= 0) s_.x[column] = kink_;
    if (released_.slot >= 0) s_.members[released_.slot].multiplier = end_of_range_;
    set_.exchange(enforced_, released_, coupling);
  }

  Outcome keep_ray(double sign) {
    ray.clear();
    if (enforced_.slot < 0) ray.push_back({-1, {}, enforced_.member.row, sign});
    for (int i = 0; i < length(s_.members); ++i)
      if (s_.members[i].row) ray.push_back({-1, {}, s_.members[i].row, -sign * enforced_.image[i]});
    return Outcome::infeasible;
  }

  const Form& form_;
  State& s_;
  WorkingSet& set_;
  Separation& separation_;
  Move enforced_, released_;
  Vector rooms_;
  std::minstd_rand random_;
  double gain_ = 0;
  double kink_ = 0;          // where the enforced column becomes nonbasic
  double end_of_range_ = 0;  // the multiplier with which the released row leaves
  bool is_evaluated_ = false;
};
