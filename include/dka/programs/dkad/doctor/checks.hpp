#pragma once

#include <functional>
#include <string_view>

namespace dka::doctor {

// Passes on each finding at once, because some checks are slow.
class Checks {
public:
    enum class Status { ok, warning, failure };
    using Listener =
        std::function<void(Status status, std::string_view check, std::string_view detail, std::string_view fix)>;

    explicit Checks(Listener listener) : listener_(std::move(listener)) {}

    void pass(std::string_view check, std::string_view detail) { add(Status::ok, check, detail, ""); }
    void warn(std::string_view check, std::string_view detail, std::string_view fix) {
        add(Status::warning, check, detail, fix);
    }
    void fail(std::string_view check, std::string_view detail, std::string_view fix) {
        add(Status::failure, check, detail, fix);
    }
    void add(Status status, std::string_view check, std::string_view detail, std::string_view fix) {
        listener_(status, check, detail, fix);
    }

private:
    Listener listener_;
};

}  // namespace dka::doctor
