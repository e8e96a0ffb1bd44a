#include <future>

#include <unistd.h>

#include "commands.hpp"
#include "dka/base/console.hpp"
#include "dka/base/json.hpp"
#include "dka/base/line_reader.hpp"
#include "dka/base/text.hpp"
#include "dka/config/state.hpp"

namespace dka::dkad {
namespace {

class Importer {
public:
    Importer(const registration::Policy& policy, bool keep_verification)
        : policy_(policy), keep_verification_(keep_verification) {}

    Result<void> take(store::Records& records, Result<PartialRecord> given) {
        if (!given) {
            return fail("{}", given.error());
        }
        const Address& address = given->name.address;
        if (!is_among(address.domain(), policy_.domains)) {
            return fail("{} is not among the domains of the config", address.domain().str());
        }
        const store::Slot slot = records.slot(given->name);
        if (given->version && *given->version <= slot.version) {
            if (!slot.record || !is_identical(*given, slot)) {
                return fail("version {} is not above version {}, which is {}; an old dump must not revive a key",
                            *given->version, slot.version, slot.record ? "stored" : "deleted");
            }
            ++unchanged;
            return {};
        }
        if (!slot.record && records.count_of(address) >= policy_.selectors_per_address) {
            return fail("{} would have more than {} selectors", address.str(), policy_.selectors_per_address);
        }
        records.put({given->name, std::move(given->key), methods_of(*given), given->version.value_or(slot.version + 1),
                     given->updated_at.value_or(now_)});
        ++imported;
        return {};
    }

    std::int64_t imported = 0;
    std::int64_t unchanged = 0;

private:
    std::vector<std::string> methods_of(const PartialRecord& given) const {
        return keep_verification_ && given.verification_methods ? *given.verification_methods
                                                                : std::vector<std::string>();
    }

    bool is_identical(const PartialRecord& given, const store::Slot& slot) const {
        const Record stored = value_or_throw(Record::parse(slot.record->json));
        return given.key == stored.key && given.version == stored.version &&
               given.updated_at.value_or(stored.updated_at) == stored.updated_at &&
               (!keep_verification_ || methods_of(given) == stored.verification_methods);
    }

    const registration::Policy& policy_;
    bool keep_verification_;
    Time now_ = SystemClock().now();
};

class Progress {
public:
    Progress() = default;
    Progress(const Progress&) = delete;
    ~Progress() { std::fputs(is_shown_ ? "\r\x1B[K" : "", stderr); }

    void show(std::size_t lines_done, const LineReader& lines) {
        if (!is_terminal_) {
            return;
        }
        const std::uint64_t size = lines.file().size();
        fmt::print(stderr, "\rRead {} lines{}", lines_done,
                   size > 0 ? fmt::format(" ({}%)", lines.bytes_read() * 100 / size) : "");
        is_shown_ = true;
    }

private:
    bool is_terminal_ = ::isatty(STDERR_FILENO) == 1;
    bool is_shown_ = false;
};

template <class T>
using Batch = std::vector<std::pair<std::size_t, Result<T>>>;

// By line number, without blank lines. One that cannot be read is the last.
Batch<std::string> read_batch(LineReader& lines) {
    constexpr std::size_t batch_size = 256 * 1024;
    Batch<std::string> batch;
    for (std::size_t size = 0; size < batch_size && (batch.empty() || batch.back().second);) {
        const auto line = lines.next();
        if (line && !*line) {
            break;
        }
        if (!line || !trim(**line).empty()) {
            batch.emplace_back(lines.line_number(), line.map([](auto text) { return std::string(*text); }));
            size += line.value_or("")->size() + sizeof(PartialRecord);
        }
    }
    return batch;
}

Batch<PartialRecord> parse_batch(const Batch<std::string>& lines, const KeyLimits& limits) {
    Batch<PartialRecord> parsed;
    for (const auto& [number, line] : lines) {
        parsed.emplace_back(number,
                            line.and_then([&](const std::string& text) { return PartialRecord::parse(text, limits); }));
    }
    return parsed;
}

// Parsing is a third of the work, so the next batch is parsed on another core while this one is written.
void import_lines(LineReader& lines, const KeyLimits& limits, Importer& importer, store::Records& records) {
    Progress progress;
    for (auto batch = parse_batch(read_batch(lines), limits); !batch.empty();) {
        auto next = std::async(std::launch::async, parse_batch,
                               batch.back().second ? read_batch(lines) : Batch<std::string>(), limits);
        for (auto& [number, given] : batch) {
            if (const auto taken = importer.take(records, std::move(given)); !taken) {
                throw Failure("nothing was imported: {}, line {}: {}", lines.file().name(), number, taken.error());
            }
        }
        progress.show(batch.back().first, lines);
        batch = next.get();
    }
}

}  // namespace

int import_keys(const Config& config, const Path& file, bool keep_verification, Output output) {
    const KeyLimits& limits = config.policy.key_limits;
    // Room for base64, and for a writer that escapes more than it must.
    LineReader lines(file == "-" ? InputFile::standard_input() : value_or_throw(InputFile::open(file)),
                     3 * limits.key_size + 6 * limits.metadata_size + 64 * 1024);
    const ActingAsOwner acting(config.state_dir);
    Importer importer(config.policy, keep_verification);
    State(config).open_store()->write_in_bulk(
        [&](store::Transaction& transaction) { import_lines(lines, limits, importer, transaction.records); });

    log::event(log::Level::info, "audit",
               {{"action", "imported"}, {"records", std::to_string(importer.imported)}, {"file", lines.file().name()}});
    if (output == Output::json) {
        console::write_json(
            JsonObject().number("imported", importer.imported).number("unchanged", importer.unchanged).str());
    } else {
        console::say("Records imported: {}; already there: {}", importer.imported, importer.unchanged);
    }
    return exit_done;
}

}  // namespace dka::dkad
