#include "dka/features/importing/json_records.hpp"

#include <deque>
#include <future>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/progress.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "json_texts.hpp"
#include "key_note.hpp"
#include "sources.hpp"

namespace dka::importing {
namespace {

constexpr std::size_t batches_at_once = 4;

// Other bytes may pass too, which costs only a look by the reader.
bool may_be_openpgp(const KeyMaterial& key) {
    const std::string start = base64_decode(key.public_key.substr(0, 400)).value_or("");
    return contains(start, "BEGIN PGP") || (!start.empty() && contains("\x98\x99\x9A\xC6", start.substr(0, 1)));
}

struct ParsedRecord {
    // Its error is a fault of the record.
    Result<Stage::Ready> ready;
    KeyNote note;
    // It is empty unless a rule leaves the record out.
    std::string exclusion;
};

ParsedRecord parse_record(const std::string& text, std::string place, const JsonRules& rules, const Import& import) {
    auto given = PartialRecord::parse(text, rules.policy.key_limits, keyfile::hazard_in, rules.selector);
    if (!given) {
        return {fail("{}", given.error()), {std::move(place)}};
    }
    auto& methods = given->verification_methods;
    methods = rules.keeps_verification ? std::optional(methods.value_or(Fields())) : std::nullopt;
    const Address& address = given->name.address;
    return {import.ready(*given),
            {std::move(place), may_be_openpgp(given->key)},
            is_among(address.domain(), rules.policy.domains) ? "" : is_in_another_domain(address)};
}

std::string place_of(const JsonTexts& texts) {
    return fmt::format("{}, line {}", texts.lines().file().name(), texts.line_number());
}

// It gives each text behind its place, and none at the end.
std::vector<std::pair<std::string, std::string>> read_batch(JsonTexts& texts) {
    constexpr std::size_t batch_size = 256 * 1024;
    std::vector<std::pair<std::string, std::string>> batch;
    for (std::size_t size = 0; size < batch_size;) {
        auto text = texts.next();
        if (!text) {
            throw Failure("nothing was imported: {}: {}", place_of(texts), text.error());
        }
        if (!*text) {
            break;
        }
        size += (*text)->size() + sizeof(PartialRecord);
        batch.emplace_back(place_of(texts), std::move(**text));
    }
    return batch;
}

void stage_record(const ParsedRecord& record, std::size_t turn, Import& import, Report& report) {
    if (!record.ready) {
        report.add_fault(turn, {record.note.place, record.ready.error()});
    } else if (!record.exclusion.empty()) {
        report.skipped.add(turn, {record.note.place, record.exclusion});
    } else {
        import.stage().add(*record.ready, turn, record.note.packed());
    }
}

// Parsing is most of this work, so batches are parsed on other cores.
void stage_all(JsonTexts& texts, const JsonRules& rules, Import& import, Report& report) {
    const auto parse_batch = [&](const std::vector<std::pair<std::string, std::string>>& batch) {
        std::vector<ParsedRecord> parsed;
        parsed.reserve(batch.size());
        for (const auto& [place, text] : batch) {
            parsed.push_back(parse_record(text, place, rules, import));
        }
        return parsed;
    };
    console::Progress progress;
    const auto show_share = progress.bar("Reading");
    std::deque<std::future<std::vector<ParsedRecord>>> parsing;
    std::size_t turn = 0;
    for (bool has_more = true; has_more || !parsing.empty(); parsing.pop_front()) {
        while (has_more && parsing.size() < batches_at_once) {
            auto batch = read_batch(texts);
            has_more = !batch.empty();
            parsing.push_back(std::async(std::launch::async, parse_batch, std::move(batch)));
        }
        for (const ParsedRecord& record : parsing.front().get()) {
            stage_record(record, turn++, import, report);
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

void stage_records(InputFile file, const JsonRules& rules, Import& import, Report& report) {
    const KeyLimits& limits = rules.policy.key_limits;
    // Room for base64, and for a writer that escapes more than it must.
    JsonTexts texts(std::move(file), 3 * limits.key_size + 6 * limits.metadata_size + 64 * 1024);
    stage_all(texts, rules, import, report);
}

}  // namespace dka::importing
