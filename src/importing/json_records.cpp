#include "dka/importing/json_records.hpp"

#include <future>

#include "dka/base/progress.hpp"
#include "dka/base/text.hpp"
#include "json_texts.hpp"
#include "sources.hpp"

namespace dka::importing {
namespace {

class Importer {
public:
    Importer(const JsonRules& rules, store::Records& records, Report& report)
        : policy_(rules.policy), keep_verification_(rules.keeps_verification), records_(records), report_(report) {}

    Result<void> take(Result<PartialRecord> given) {
        if (!given) {
            return fail("{}", given.error());
        }
        const Address& address = given->name.address;
        if (!is_among(address.domain(), policy_.domains)) {
            return fail("{} is not among the domains of the config", address.domain().str());
        }
        const store::Slot slot = records_.slot(given->name);
        if (given->version && *given->version <= slot.version) {
            if (!slot.record || !is_identical(*given, slot)) {
                return fail("version {} is not above version {}, which is {}; an old dump must not revive a key",
                            *given->version, slot.version, slot.record ? "stored" : "deleted");
            }
            ++report_.unchanged;
            return {};
        }
        if (!slot.record && records_.count_of(address) >= policy_.selectors_per_address) {
            return fail("{} would have more than {} selectors", address.str(), policy_.selectors_per_address);
        }
        if (slot.record) {
            report_.replaced.push_back(replacement_of(value_or_throw(Record::parse_own(slot.record->json))));
        }
        records_.put({given->name, std::move(given->key), methods_of(*given), given->version.value_or(slot.version + 1),
                      given->updated_at.value_or(now_)});
        ++report_.imported;
        return {};
    }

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
    store::Records& records_;
    Report& report_;
    Time now_ = SystemClock().now();
};

std::string describe_progress(std::size_t lines_done, const LineReader& lines) {
    const std::uint64_t size = lines.file().size();
    return fmt::format("Read {} lines{}", lines_done,
                       size > 0 ? fmt::format(" ({}%)", lines.bytes_read() * 100 / size) : "");
}

template <class T>
using Batch = std::vector<std::pair<std::size_t, Result<T>>>;

// By line number. One that cannot be read is the last.
Batch<std::string> read_batch(JsonTexts& texts) {
    constexpr std::size_t batch_size = 256 * 1024;
    Batch<std::string> batch;
    for (std::size_t size = 0; size < batch_size && (batch.empty() || batch.back().second);) {
        auto text = texts.next();
        if (text && !*text) {
            break;
        }
        size += (text ? (*text)->size() : 0) + sizeof(PartialRecord);
        batch.emplace_back(texts.line_number(), std::move(text).map([](auto read) { return std::move(*read); }));
    }
    return batch;
}

Batch<PartialRecord> parse_batch(const Batch<std::string>& texts, const JsonRules& rules) {
    const auto parse = [&](const std::string& text) {
        return PartialRecord::parse(text, rules.policy.key_limits, rules.selector);
    };
    Batch<PartialRecord> parsed;
    for (const auto& [number, text] : texts) {
        parsed.emplace_back(number, text.and_then(parse));
    }
    return parsed;
}

}  // namespace

InputFile open_records(const Path& file) {
    if (is_folder(file)) {
        throw Failure("{} is a folder; {}", file.string(), advice_on_folder(file, Format::jsonl));
    }
    return open_input(file);
}

// Parsing is a third of the work, so the next batch is parsed on another core while this one is written.
void import_records(InputFile file, const JsonRules& rules, store::Records& records, Report& report) {
    const KeyLimits& limits = rules.policy.key_limits;
    // Room for base64, and for a writer that escapes more than it must.
    JsonTexts texts(std::move(file), 3 * limits.key_size + 6 * limits.metadata_size + 64 * 1024);
    Importer importer(rules, records, report);
    console::Progress progress;
    for (auto batch = parse_batch(read_batch(texts), rules); !batch.empty();) {
        auto next = std::async(std::launch::async, parse_batch,
                               batch.back().second ? read_batch(texts) : Batch<std::string>(), rules);
        for (auto& [number, given] : batch) {
            if (const auto taken = importer.take(std::move(given)); !taken) {
                throw Failure("nothing was imported: {}, line {}: {}", texts.lines().file().name(), number,
                              taken.error());
            }
        }
        progress.show(describe_progress(batch.back().first, texts.lines()));
        batch = next.get();
    }
}

}  // namespace dka::importing
