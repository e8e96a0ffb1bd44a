#include "dka/features/importing/json_records.hpp"

#include <deque>
#include <future>

#include "dka/base/base/text.hpp"
#include "dka/base/terminal/progress.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "json_texts.hpp"
#include "sources.hpp"

namespace dka::importing {
namespace {

constexpr std::size_t batches_at_once = 4;

bool is_identical(const PartialRecord& given, const Record& stored) {
    return given.key == stored.key && given.version == stored.version &&
           given.updated_at.value_or(stored.updated_at) == stored.updated_at &&
           given.verification_methods.value_or(stored.verification_methods) == stored.verification_methods;
}

Verdict judge_by_version(const Staged& staged, const std::optional<Record>& stored, std::int64_t version) {
    const PartialRecord& given = staged.given;
    if (!given.version || *given.version > version) {
        return Enter{};
    }
    if (stored && is_identical(given, *stored)) {
        return Unchanged{};
    }
    return Refused{fmt::format("version {} is not above version {}, which is {}; an old dump must not revive a key",
                               *given.version, version, stored ? "stored" : "deleted")};
}

Result<Stage::Ready> make_ready(const std::string& text, const JsonRules& rules, const Import& import) {
    auto given = PartialRecord::parse(text, rules.policy.key_limits, keyfile::is_private_key, rules.selector);
    if (!given) {
        return fail("{}", given.error());
    }
    if (const Domain& domain = given->name.address.domain(); !is_among(domain, rules.policy.domains)) {
        return fail("{} is not among the domains of the config", domain.str());
    }
    auto& methods = given->verification_methods;
    methods = rules.keeps_verification ? std::optional(methods.value_or(Fields())) : std::nullopt;
    return import.ready(*given);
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

std::string place_of(const JsonTexts& texts, std::string_view line) {
    return fmt::format("{}, line {}", texts.lines().file().name(), line);
}

// Parsing is most of this work, so batches are parsed on other cores.
void stage_all(JsonTexts& texts, const JsonRules& rules, Import& import) {
    const auto parse_batch = [&](const Batch<std::string>& batch) {
        Batch<Stage::Ready> parsed;
        for (const auto& [number, text] : batch) {
            parsed.emplace_back(number,
                                text.and_then([&](const auto& read) { return make_ready(read, rules, import); }));
        }
        return parsed;
    };
    console::Progress progress;
    const auto show_share = progress.bar("Reading");
    std::deque<std::future<Batch<Stage::Ready>>> parsing;
    for (bool has_more = true; has_more || !parsing.empty(); parsing.pop_front()) {
        while (has_more && parsing.size() < batches_at_once) {
            Batch<std::string> batch = read_batch(texts);
            has_more = !batch.empty() && batch.back().second;
            parsing.push_back(std::async(std::launch::async, parse_batch, std::move(batch)));
        }
        for (const auto& [number, ready] : parsing.front().get()) {
            if (!ready) {
                throw Failure("nothing was imported: {}: {}", place_of(texts, std::to_string(number)), ready.error());
            }
            import.stage().add(*ready, import.stage().size(), std::to_string(number));
        }
        if (const std::uint64_t size = texts.lines().file().size(); size > 0) {
            show_share(texts.lines().bytes_read(), size);
        } else {
            progress.show(fmt::format("Read {} records", import.stage().size()));
        }
    }
}

}  // namespace

InputFile open_records(const Path& file) {
    if (is_folder(file)) {
        throw Failure("{} is a folder; {}", file.string(), advice_on_folder(file, Format::jsonl));
    }
    return file == "-" ? InputFile::standard_input() : value_or_throw(InputFile::open(file));
}

void import_records(InputFile file, const JsonRules& rules, Import& import, Report& report) {
    const KeyLimits& limits = rules.policy.key_limits;
    // Room for base64, and for a writer that escapes more than it must.
    JsonTexts texts(std::move(file), 3 * limits.key_size + 6 * limits.metadata_size + 64 * 1024);
    const Rules entering{.judge = judge_by_version,
                         .place_of = [&](const Staged& staged) { return place_of(texts, staged.note); },
                         .selectors_per_address = rules.policy.selectors_per_address,
                         .is_strict = true};
    stage_all(texts, rules, import);
    import.run(entering, report);
}

}  // namespace dka::importing
