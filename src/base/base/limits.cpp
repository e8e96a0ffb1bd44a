#include "dka/base/base/limits.hpp"

#include <algorithm>
#include <array>
#include <mutex>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/metrics.hpp"
#include "dka/base/base/text.hpp"

namespace dka {
namespace {

struct LimitNames {
    std::string_view label;
    // It is empty for a limit that is fixed.
    std::string_view setting;
};

// They are in the order of Limit.
constexpr std::array<LimitNames, static_cast<std::size_t>(Limit::disk_space) + 1> limit_names{{
    {"lookups_per_minute", "limits.lookups_per_minute"},
    {"https_connections", "limits.https_connections"},
    {"https_connections_per_client", "limits.https_connections_per_client"},
    {"metrics_connections", ""},
    {"request_size", ""},
    {"request_time", ""},
    {"unsent_answers", ""},
    {"reading_time", ""},
    {"smtp_connections", "limits.smtp_connections"},
    {"smtp_connections_per_client", "limits.smtp_connections_per_client"},
    {"smtp_idle_time", "limits.smtp_idle_time"},
    {"smtp_commands", ""},
    {"recipients", ""},
    {"mailbox", ""},
    {"message_size", "limits.message_size"},
    {"message_memory", ""},
    {"mails_per_hour", "limits.mails_per_hour"},
    {"mails_per_client_per_hour", "limits.mails_per_client_per_hour"},
    {"mails_per_address_per_hour", "limits.mails_per_address_per_hour"},
    {"rejections_per_token", ""},
    {"pending_keys", ""},
    {"postmaster_size", "limits.postmaster_size"},
    {"postmaster_messages", ""},
    {"disk_space", "state_dir"},
}};

std::vector<std::string_view> limit_labels() {
    std::vector<std::string_view> labels(limit_names.size());
    std::ranges::transform(limit_names, labels.begin(), &LimitNames::label);
    return labels;
}

metrics::Counter refusals("dkad_limit_refusals_total", "Times that a client was turned away, by limit.", "limit",
                          limit_labels());

// A client gets only a share of a limit's lines, so that its flood does not hide another's one refusal.
class WarningThrottle {
public:
    bool allows(std::string_view client, std::initializer_list<log::Field> details) {
        constexpr Seconds period(10);
        constexpr std::size_t most_lines = 30;
        constexpr std::ptrdiff_t most_lines_of_a_client = 5;
        Line line{client, ""};
        for (const log::Field& field : details) {
            line.second.append(field.value) += ' ';
        }
        const std::lock_guard lock(mutex_);
        if (const auto now = Steady::now(); now >= period_end_) {
            period_end_ = now + period;
            lines_.clear();
        }
        if (lines_.size() == most_lines || is_among(line, lines_) ||
            std::ranges::count(lines_, client, &Line::first) == most_lines_of_a_client) {
            return false;
        }
        lines_.push_back(std::move(line));
        return true;
    }

private:
    // It holds the client and the details.
    using Line = std::pair<std::string, std::string>;

    std::mutex mutex_;
    Steady::time_point period_end_;
    std::vector<Line> lines_;
};

}  // namespace

void report_limit(Limit limit, std::string_view client, std::initializer_list<log::Field> details) {
    static std::array<WarningThrottle, limit_names.size()> throttles;
    const auto index = static_cast<std::size_t>(limit);
    refusals.count(index);
    if (throttles.at(index).allows(client, details)) {
        const LimitNames& names = limit_names.at(index);
        std::vector<log::Field> fields{{"name", names.label}, {"client", client}, {"setting", names.setting}};
        fields.insert(fields.end(), details);
        log::event(log::Level::warning, "limit", fields);
    }
}

}  // namespace dka
