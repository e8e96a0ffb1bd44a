#pragma once

namespace dka::message {

// Who wrote a mail, by its header. Each is trusted with less than the one before.
enum class Origin {
    person,
    // A program that wrote of its own accord (Auto-Submitted: auto-generated), and can be answered.
    assistant,
    // Any other program, such as one that sends in bulk. An answer could start a loop.
    robot,
    // A list, an auto-responder or a bounce. It sends, and has signed, whatever a stranger makes it say.
    reflector,
};

}  // namespace dka::message
