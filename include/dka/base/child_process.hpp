#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "dka/base/clock.hpp"
#include "dka/base/result.hpp"

namespace dka {

using Fields = std::vector<std::string>;

// Each is preceded by its length.
std::string pack(const Fields& fields);
Fields unpack(std::string_view packed);

// Runs `work` in a forked copy of this process, for a library that cannot be told to stop. The error is what `work`
// threw, or that it crashed or used more processor time than it may. `work` must not log or take a lock: the thread
// that held the lock does not exist there.
Result<Fields> run_in_child(Seconds processor_time, const std::function<Fields()>& work);

}  // namespace dka
