#include "dka/base/base/log.hpp"

#include <array>
#include <atomic>
#include <cstdlib>

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::log {
namespace {

struct LevelName {
    spdlog::level::level_enum spdlog_level;
    std::string_view journal_prefix;
};

constexpr std::array<LevelName, 4> levels{{{spdlog::level::debug, "<7>"},
                                           {spdlog::level::info, "<6>"},
                                           {spdlog::level::warn, "<4>"},
                                           {spdlog::level::err, "<3>"}}};

// systemd.exec(5): JOURNAL_STREAM names the device and inode of the stream that it connected.
bool writes_to_journal() {
    const char* stream = secure_getenv("JOURNAL_STREAM");
    struct stat status{};
    return stream != nullptr && ::fstat(STDERR_FILENO, &status) == 0 &&
           fmt::format("{}:{}", status.st_dev, status.st_ino) == stream;
}

class Output {
public:
    Output() { logger_.set_pattern("%v"); }

    void configure(Level threshold, Format format) {
        logger_.set_level(levels.at(static_cast<int>(threshold)).spdlog_level);
        format_ = format;
    }

    void write(Level level, std::string_view message, const std::vector<Field>& fields) {
        const LevelName& name = levels.at(static_cast<int>(level));
        if (!logger_.should_log(name.spdlog_level)) {
            return;
        }
        const auto word = spdlog::level::to_string_view(name.spdlog_level);
        const std::string time = format_iso8601(SystemClock().now());
        const bool is_json = format_ == Format::json;
        std::string line(journal_ ? name.journal_prefix : "");
        if (is_json) {
            line += fmt::format(R"({{"time":"{}","level":"{}","message":{})", time, word, json_quote(message));
        } else {
            line += journal_ ? printable(message) : fmt::format("{} {} {}", time, word, printable(message));
        }
        for (const Field& field : fields) {
            if (field.value.empty()) {
                continue;
            }
            const std::string quoted = json_quote(field.value);
            const bool is_plain =
                quoted.size() == field.value.size() + 2 && field.value.find_first_of(" =") == std::string_view::npos;
            line += is_json ? fmt::format(",\"{}\":{}", field.name, quoted)
                            : fmt::format(" {}={}", field.name, is_plain ? field.value : quoted);
        }
        logger_.log(name.spdlog_level, is_json ? line + '}' : line);
    }

private:
    spdlog::logger logger_{"dka", std::make_shared<spdlog::sinks::stderr_sink_mt>()};
    std::atomic<Format> format_ = Format::text;
    bool journal_ = writes_to_journal();
};

Output& output() {
    static Output instance;
    return instance;
}

}  // namespace

void configure(Level threshold, Format format) {
    output().configure(threshold, format);
}

void write(Level level, std::string_view message) {
    output().write(level, message, {});
}

void event(Level level, std::string_view name, const std::vector<Field>& fields) {
    output().write(level, name, fields);
}

bool Throttle::allows() {
    const long now = std::chrono::floor<Seconds>(Steady::now().time_since_epoch()).count();
    const std::atomic_ref next(next_second_);
    long due = next.load();
    return now >= due && next.compare_exchange_strong(due, now + 10);
}

}  // namespace dka::log
