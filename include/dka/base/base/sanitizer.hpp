#pragma once

namespace dka {

// The sanitizers reserve terabytes, make calls of their own and run many times slower.
#ifdef __SANITIZE_ADDRESS__
constexpr bool is_sanitized = true;
#else
constexpr bool is_sanitized = false;
#endif

}  // namespace dka
