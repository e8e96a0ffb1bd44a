#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Prometheus metrics. A module defines its own at namespace scope. Label values are fixed in the code or the config,
// so no personal data can reach them.
namespace dka::metrics {

class Metric {
public:
    Metric();
    Metric(const Metric&) = delete;
    virtual ~Metric() = default;

    virtual void render(std::string& page) const = 0;
};

class Counter final : public Metric {
public:
    Counter(std::string_view name, std::string_view help, std::string_view label, std::vector<std::string_view> values);

    // Of the value at this place in `values`.
    void count(std::size_t index) { counts_.at(index).fetch_add(1, std::memory_order_relaxed); }
    void count(std::string_view value);
    void render(std::string& page) const override;

private:
    std::string_view name_;
    std::string_view help_;
    std::string_view label_;
    std::vector<std::string_view> values_;
    std::vector<std::atomic<std::uint64_t>> counts_;
};

class Histogram final : public Metric {
public:
    Histogram(std::string_view name, std::string_view help) : name_(name), help_(help) {}

    void observe(std::chrono::nanoseconds duration);
    void render(std::string& page) const override;

private:
    static constexpr std::array<std::int64_t, 9> bounds_us{50,      250,     1000,      5000,     25'000,
                                                           100'000, 500'000, 1'000'000, 5'000'000};

    std::string_view name_;
    std::string_view help_;
    std::array<std::atomic<std::uint64_t>, bounds_us.size() + 1> counts_{};
    std::atomic<std::int64_t> total_ns_ = 0;
};

// Every counter and histogram of the program.
std::string render_all();
std::string render_gauge(std::string_view name, std::string_view help, std::int64_t value);

struct Sample {
    // Of the label. It may come from the config.
    std::string_view name;
    std::int64_t value = 0;
};
// Empty if there are no samples.
std::string render_gauge(std::string_view name, std::string_view help, std::string_view label,
                         std::span<const Sample> samples);

}  // namespace dka::metrics
