#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "dka/base/base/clock.hpp"

namespace dka::sandbox {

// What one job may use.
struct Limits {
    // Beyond what its program had taken at the start.
    std::size_t memory = 0;
    Seconds processor_time{};
    // For each answer.
    Seconds wall_time{};
    std::size_t answer_size = 0;
};

// Why a job gave no answer. The first three are overruns.
enum class Cause {
    out_of_memory,
    out_of_processor_time,
    out_of_wall_time,
    crashed,
    forbidden_call,
    bad_answer,
    killed,
    cannot_start,
};

constexpr std::array<std::string_view, 8> cause_names{"memory",    "cpu",        "timeout", "crashed",
                                                      "forbidden", "bad_answer", "killed",  "cannot_start"};

}  // namespace dka::sandbox
