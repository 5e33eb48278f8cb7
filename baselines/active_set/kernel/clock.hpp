// The time, in seconds from an arbitrary start.
#pragma once

#include <chrono>

inline double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}
