// The linear algebra of the active-set method: steps, and pivots that change the working set.
//
// With the basic columns F and the working rows W, the KKT matrix is K = [H_FF, A_WF^T; A_WF, 0].
// Adding a member and removing one are both borderings of K, by a column k of the full KKT matrix
// or by a unit vector. Along the step -K^-1 k, all other members keep their conditions.
#pragma once

#include "state.hpp"

// The bordering that adds or removes one member.
struct Move {
  Member member;         // the member to add, if `slot` is -1
  int slot = -1;         // the slot to remove
  Vector border, image;  // k, and K^-1 k
  double pivot = 0;      // the Schur complement

  void add(Member added) { member = std::move(added), slot = -1; }
  void remove(int removed) { member = Member(), slot = removed; }
};

class WorkingSet {
 public:
  WorkingSet(const Form& form, State& state) : form_(form), s_(state), rates_(form.relaxed) {}

  // The change of each price per unit of the last move that was passed to `find_rates`.
  const Vector& rates() const { return rates_; }

  void prepare(Move& move) {
    const int size = s_.inverse.size();
    if (move.slot >= 0) {
      move.image.assign(s_.inverse[move.slot], s_.inverse[move.slot] + size);
      move.pivot = -move.image[move.slot];
      return;
    }
    move.border.resize(size);
    fill_border(move.member, move.border.data());
    s_.inverse.multiply(move.border, move.image, rows_);
    const int j = move.member.column;
    move.pivot = j < 0 ? 0 : hessian(j, j) + move.member.line.curvature;
    for (int i = 0; i < size; ++i) move.pivot -= move.border[i] * move.image[i];
  }

  // The off-diagonal entry of the Schur complement of two moves.
  double coupling(const Move& first, const Move& second) const {
    if (first.slot >= 0) return -second.image[first.slot];
    if (second.slot >= 0) return -first.image[second.slot];
    double value = first.member.row->coefficient(second.member.column, form_.dense);
    for (int i = 0; i < s_.inverse.size(); ++i) value -= first.border[i] * second.image[i];
    return value;
  }

  void find_rates(const Move& move) {
    std::fill(rates_.begin(), rates_.end(), 0.0);
    for (int i = 0; i < s_.inverse.size(); ++i)
      if (move.image[i] != 0) add_gradient(s_.members[i], move.image[i], rates_);
    if (move.slot < 0) add_gradient(move.member, -1, rates_);
    rows_.add_to(rates_.data(), form_.dense);
  }

  // Steps along a move. The prices follow only if `with_rates`, after `find_rates`.
  void step(Move& move, double length, bool with_rates) {
    for (int i = 0; i < s_.inverse.size(); ++i) value_of(s_.members[i]) -= length * move.image[i];
    if (move.slot >= 0)
      s_.members[move.slot].line.offset += length;
    else if (move.member.row || move.member.column >= 0)
      value_of(move.member) += length;
    if (!with_rates) return;
    const double* rates = rates_.data();
    add_rows(s_.prices.data(), form_.relaxed, &rates, &length, 1);
  }

  void pivot(Move& move) {
    if (move.slot < 0) append(move, nullptr);
    s_.inverse.add(1 / move.pivot, move.image, move.image);
    if (move.slot >= 0) erase(move.slot);
    ++s_.updates;
  }

  // Makes two moves at once, as the simplex method does. Either alone might make K singular.
  void exchange(Move& first, Move& second, double coupling) {
    if (first.slot < 0) append(first, &second);
    if (second.slot < 0) append(second, &first);
    const double determinant = first.pivot * second.pivot - coupling * coupling;
    const auto add_term = [&](const Move& own, const Move& other) {
      scratch_.resize(own.image.size());
      for (int i = 0; i < length(scratch_); ++i)
        scratch_[i] = other.pivot * own.image[i] - coupling * other.image[i];
      s_.inverse.add(1 / determinant, own.image, scratch_);
    };
    add_term(first, second);
    add_term(second, first);
    if (const int later = std::max(first.slot, second.slot); later >= 0) erase(later);
    if (const int earlier = std::min(first.slot, second.slot); earlier >= 0) erase(earlier);
    ++s_.updates;
  }

  // Prices a basic column by a line of another curvature. `move` is its prepared removal.
  void change_line(const Move& move, const Piece& line) {
    Piece& old = s_.members[move.slot].line;
    if (const double change = line.curvature - old.curvature; change != 0) {
      s_.inverse.add(-change / (1 - change * move.pivot), move.image, move.image);
      ++s_.updates;
    }
    old = line;
  }

  // Computes the inverse afresh. Returns false if K is singular.
  bool factorise() {
    s_.slot.assign(form_.relaxed, -1);
    for (int i = 0; i < length(s_.members); ++i)
      if (s_.members[i].column >= 0) s_.slot[s_.members[i].column] = i;
    s_.inverse.assign_zeros(length(s_.members));
    for (int i = 0; i < length(s_.members); ++i) {
      fill_border(s_.members[i], s_.inverse[i]);
      if (s_.members[i].column >= 0) s_.inverse[i][i] += s_.members[i].line.curvature;
    }
    s_.updates = 0;
    return s_.inverse.invert();
  }

  // Sets the range of prices in which a column need not move.
  void set_price_range(int j) {
    const bool is_basic = s_.slot[j] >= 0;
    s_.floor[j] = is_basic ? -INF : s_.envelopes[j].least_slope(s_.x[j]);
    s_.ceiling[j] = is_basic ? INF : s_.envelopes[j].greatest_slope(s_.x[j]);
  }

 private:
  double& value_of(Member& member) { return member.row ? member.multiplier : s_.x[member.column]; }

  const double* hessian_row(int k, int j) const {
    const double* matrix = form_.quadratics[k].matrix;
    const bool is_zero = !matrix || j >= form_.dense || s_.weights[k] == 0;
    return is_zero ? nullptr : matrix + static_cast<size_t>(j) * form_.dense;
  }

  double hessian(int i, int j) const {
    double value = 0;
    for (int k = 0; k < length(s_.weights); ++k)
      if (const double* row = hessian_row(k, i)) value += 2 * s_.weights[k] * row[j];
    return value;
  }

  void fill_border(const Member& member, double* border) const {
    const int size = length(s_.members), dense = form_.dense;
    const auto gather = [&](const double* row, double factor) {
      for (int i = 0; i < size; ++i)
        if (const int j = s_.members[i].column; j >= 0 && j < dense) border[i] += factor * row[j];
    };
    std::fill_n(border, size, 0.0);
    if (member.row) {
      if (member.row->dense) gather(member.row->dense, 1);
      for (const auto [j, value] : member.row->sparse)
        if (s_.slot[j] >= 0) border[s_.slot[j]] = value;
      return;
    }
    for (int i = 0; i < size; ++i)
      if (const Row* row = s_.members[i].row.get())
        border[i] = row->coefficient(member.column, dense);
    for (int k = 0; k < length(s_.weights); ++k)
      if (const double* row = hessian_row(k, member.column)) gather(row, 2 * s_.weights[k]);
  }

  // Adds a member's column of the full KKT matrix. Its dense part waits in `rows_`.
  void add_gradient(const Member& member, double factor, Vector& out) {
    if (member.row) {
      if (member.row->dense) rows_.add(member.row->dense, factor);
      for (const auto [j, value] : member.row->sparse) out[j] += factor * value;
    } else if (member.column >= 0) {
      for (int k = 0; k < length(s_.weights); ++k)
        if (const double* row = hessian_row(k, member.column))
          rows_.add(row, 2 * s_.weights[k] * factor);
    }
  }

  void append(Move& move, Move* other) {
    if (const int j = move.member.column; j >= 0) {
      s_.slot[j] = length(s_.members);
      set_price_range(j);
    } else if (move.member.row->index >= 0) {
      s_.multipliers[move.member.row->index] = 0;
    }
    s_.members.push_back(std::move(move.member));
    s_.inverse.append_zeros();
    move.image.push_back(-1);
    if (other) other->image.push_back(0);
  }

  void erase(int slot) {
    Member& member = s_.members[slot];
    if (const int j = member.column; j >= 0) {
      s_.slot[j] = -1;
      set_price_range(j);
    } else if (member.row->index >= 0) {
      s_.multipliers[member.row->index] = member.multiplier;
    }
    if (&member != &s_.members.back()) {
      member = std::move(s_.members.back());
      if (member.column >= 0) s_.slot[member.column] = slot;
    }
    s_.members.pop_back();
    s_.inverse.remove(slot);
  }

  const Form& form_;
  State& s_;
  Vector rates_, scratch_;
  Combination rows_;
};
