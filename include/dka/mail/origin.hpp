#pragma once

namespace dka::mail {

// Who wrote a mail, by its header.
enum class Origin {
    person,
    // A program that wrote of its own accord (Auto-Submitted: auto-generated), and can be answered.
    assistant,
    // Bounces, vacation replies and lists: an answer could start a loop.
    robot,
};

}  // namespace dka::mail
