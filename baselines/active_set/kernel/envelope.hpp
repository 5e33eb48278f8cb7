// The separable cost of one column in a node's relaxation: its bounds, and its perspective.
//
// A semicontinuous x costs 0 when off, and d x^2 + t when on. The convex envelope of that cost is
// linear from 0 to a breakpoint p, with the slope d p + t / p, and quadratic from there on
// (Frangioni, Gentile, Grande and Pacifici, 2011).
#pragma once

#include "vectors.hpp"

// The slope offset + curvature * x, which holds for x between `from` and `to`.
struct Piece {
  double from, to, offset, curvature;

  double slope(double x) const { return offset + curvature * x; }
  double distance(double x) const { return std::max(from - x, x - to); }
};

// A point of an envelope's subdifferential. It lies at a kink or a bound, or else inside `piece`.
struct Meeting {
  double x;
  bool is_kink;
  Piece piece;
};

struct Envelope {
  double lower = 0, upper = 0, curvature = 0;
  double left = 0, right = 0, left_slope = 0, right_slope = 0;  // the breakpoints beside zero

  // The envelope of a column whose indicator is not fixed. It is in [from, to] when on.
  static Envelope of_open(double from, double to, double d, double t) {
    Envelope result{std::min(from, 0.0), std::max(to, 0.0), 2 * d};
    if (d == 0 && t == 0) return result;
    const double best = t <= 0 ? 0 : d > 0 ? std::sqrt(t / d) : INF;
    result.right = clip(best, std::max(from, 0.0), result.upper);
    result.left = -std::min(best, -result.lower);
    if (result.right > 0) result.right_slope = d * result.right + t / result.right;
    if (result.left < 0) result.left_slope = d * result.left + t / result.left;
    return result;
  }

  // The breakpoint on whose linear piece x lies, or 0 if there is none.
  double breakpoint(double x) const { return x > 0 ? (x < right) * right : (x > left) * left; }

  Piece right_of(double x) const {
    if (x >= right) return {left == right ? lower : right, upper, 0, curvature};
    if (x >= 0) return {0, right, right_slope, 0};
    if (x >= left) return {left, 0, left_slope, 0};
    return {lower, left == right ? upper : left, 0, curvature};
  }

  Piece left_of(double x) const {
    if (x > right) return {left == right ? lower : right, upper, 0, curvature};
    if (x > 0) return {0, right, right_slope, 0};
    if (x > left) return {left, 0, left_slope, 0};
    return {lower, left == right ? upper : left, 0, curvature};
  }

  double least_slope(double x) const { return x <= lower ? -INF : left_of(x).slope(x); }
  double greatest_slope(double x) const { return x >= upper ? INF : right_of(x).slope(x); }

  // Where the line (x - compliance * s, price + share * s) meets the subdifferential.
  // Of several such points, the nearest to x is taken.
  Meeting meet(double x, double price, double compliance, double share) const {
    constexpr double SAME_SLOPE = 1e-13, TIE_BREAK = 1e-100;
    const auto beyond = [&](const Piece& piece, double at) {
      const double difference = piece.slope(at) - price;
      return std::max(share, TIE_BREAK) * (at - x) +
             compliance * (std::abs(difference) > SAME_SLOPE ? difference : 0);
    };
    for (double at = lower; at < upper;) {
      const Piece piece = right_of(at);
      const double first = beyond(piece, piece.from), last = beyond(piece, piece.to);
      if (first >= 0) return {at, true, piece};
      if (last > 0) {
        const double near = clip(x, piece.from, piece.to);
        const double rate = (last - first) / (piece.to - piece.from);
        return {clip(near - beyond(piece, near) / rate, piece.from, piece.to), false, piece};
      }
      at = piece.to;
    }
    return {upper, true, left_of(upper)};
  }

  // The piece of this curvature that is nearest to x. Its range is empty if there is none.
  Piece nearest_piece(double x, double wanted) const {
    Piece best{INF, -INF, 0, wanted};
    for (double at = lower; at < upper;) {
      const Piece piece = right_of(at);
      if (piece.curvature == wanted && piece.distance(x) < best.distance(x)) best = piece;
      at = piece.to;
    }
    return best;
  }
};
