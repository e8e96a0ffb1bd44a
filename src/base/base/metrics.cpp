#include "dka/base/base/metrics.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::metrics {
namespace {

// Filled before main starts, and only read afterwards.
std::vector<const Metric*>& registry() {
    static std::vector<const Metric*> metrics;
    return metrics;
}

std::string heading(std::string_view name, std::string_view help, std::string_view type) {
    return fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name, help, type);
}

}  // namespace

Metric::Metric() {
    registry().push_back(this);
}

Counter::Counter(std::string_view name, std::string_view help, std::string_view label,
                 std::vector<std::string_view> values)
    : name_(name), help_(help), label_(label), values_(std::move(values)), counts_(values_.size()) {}

void Counter::count(std::string_view value) {
    count(static_cast<std::size_t>(std::ranges::find(values_, value) - values_.begin()));
}

void Counter::render(std::string& page) const {
    page += heading(name_, help_, "counter");
    for (std::size_t index = 0; index < values_.size(); ++index) {
        page += fmt::format("{}{{{}=\"{}\"}} {}\n", name_, label_, values_[index], counts_[index].load());
    }
}

void Histogram::observe(std::chrono::nanoseconds duration) {
    const auto* bound =
        std::ranges::lower_bound(bounds_us, std::chrono::ceil<std::chrono::microseconds>(duration).count());
    counts_.at(bound - bounds_us.begin()).fetch_add(1, std::memory_order_relaxed);
    total_ns_.fetch_add(duration.count(), std::memory_order_relaxed);
}

void Histogram::render(std::string& page) const {
    page += heading(name_, help_, "histogram");
    std::uint64_t total = 0;
    for (std::size_t index = 0; index < counts_.size(); ++index) {
        total += counts_.at(index).load();
        const std::string bound =
            index < bounds_us.size() ? fmt::format("{}", static_cast<double>(bounds_us.at(index)) / 1e6) : "+Inf";
        page += fmt::format("{}_bucket{{le=\"{}\"}} {}\n", name_, bound, total);
    }
    page += fmt::format("{0}_sum {1}\n{0}_count {2}\n", name_, static_cast<double>(total_ns_.load()) / 1e9, total);
}

std::string render_all() {
    std::string page;
    for (const Metric* metric : registry()) {
        metric->render(page);
    }
    return page;
}

std::string render_gauge(std::string_view name, std::string_view help, std::int64_t value) {
    return heading(name, help, "gauge") + fmt::format("{} {}\n", name, value);
}

std::string render_gauge(std::string_view name, std::string_view help, std::string_view label,
                         std::span<const Sample> samples) {
    std::string page = samples.empty() ? "" : heading(name, help, "gauge");
    for (const Sample& sample : samples) {
        const std::string escaped = replace_all(replace_all(printable(sample.name), "\\", "\\\\"), "\"", "\\\"");
        page += fmt::format("{}{{{}=\"{}\"}} {}\n", name, label, escaped, sample.value);
    }
    return page;
}

}  // namespace dka::metrics
