#include "remote_log.hpp"

#include <thread>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/net/client/describe.hpp"
#include "prompt.hpp"

namespace dka::cli {
namespace {

using Kind = client::Problem::Kind;

template <class... Args>
Stop refusal(fmt::format_string<Args...> format, Args&&... args) {
    return {exit_misconfigured, fmt::format(format, std::forward<Args>(args)...)};
}

tlog::LogKey key_in_locator(const Domain& domain, const std::vector<std::string>& tags, LogMemory& memory) {
    const auto pin = memory.pin();
    if (tags.empty()) {
        throw pin
            ? refusal("{} had a key log, and no longer names one in DNS; if its operator confirms that, remove {}",
                      domain.str(), memory.pin_file().string())
            : refusal("{} has no key log: its locator has no log tag", domain.str());
    }
    const auto key = tags.size() == 1 ? tlog::LogKey::parse(tags.front()) : fail("there is more than one");
    if (!key) {
        throw refusal("the log tag of {} is not valid: {}", locator_name(domain), key.error());
    }
    if (pin && *pin != *key) {
        throw refusal(
            "the key log of {} has been replaced, so its history is gone. If its operator confirms that, run this "
            "again with --log-key {}",
            domain.str(), key->str());
    }
    if (!pin) {
        memory.set_pin(*key);
    }
    return *key;
}

tlog::LogKey choose_key(const Domain& domain, const client::Found<client::Designation>& authority,
                        const std::optional<tlog::LogKey>& given, LogMemory& memory) {
    // "No key" is an answer that a domain with a log must give through that log.
    const bool is_withdrawn = !authority && authority.error().kind == Kind::not_found && memory.pin();
    const auto tags = is_withdrawn ? std::vector<std::string>() : value_or_stop(authority).log_keys;
    return given && !is_withdrawn ? *given : key_in_locator(domain, tags, memory);
}

}  // namespace

bool RemoteLog::is_expected(const Domain& domain, const client::Designation& authority, const LogOptions& options) {
    return !authority.log_keys.empty() || options.key || !options.witnesses.empty() ||
           LogMemory(options.state_dir, domain).pin();
}

RemoteLog::RemoteLog(client::Client& client, const Domain& domain, const client::Found<client::Designation>& authority,
                     const LogOptions& options)
    : client_(client),
      witnesses_(options.witnesses),
      memory_(options.state_dir, domain),
      key_(choose_key(domain, authority, options.key, memory_)),
      host_(authority->host) {
    // A key that this server does not have must not cost the good pin.
    if (options.key && memory_.pin() != key_) {
        fetch_checkpoint();
        memory_.set_pin(key_);
    }
}

client::WebAnswer RemoteLog::get(const std::string& target, const std::string& token) {
    return value_or_stop(client_.get_patiently(host_, target, token));
}

client::Found<RemoteLog::Proven> RemoteLog::prove(const RecordName& name, LetterCase letter_case) {
    auto served = client_.fetch_with_proof(host_, name, letter_case);
    // A server that has turned its log off says 404 too. But a deleted key may stay in a cache for a moment.
    const auto is_withheld = [&] {
        return !served && served.error().kind == Kind::not_found && client_.fetch(host_, name, letter_case);
    };
    for (const auto deadline = Steady::now() + tlog::longest_delay; is_withheld();
         served = client_.fetch_with_proof(host_, name, letter_case)) {
        if (Steady::now() > deadline) {
            throw refusal("{} serves a key for {}, but no proof of it", host_.str(), name.address.str());
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(300));
    }
    if (!served) {
        return tl::unexpected(served.error());
    }
    // Each spelling has a label of its own, so the operator could choose one that its owner never audits.
    if (const Address& spelling = served->record.name.address;
        letter_case == LetterCase::ignored && spelling != name.address) {
        throw refusal(
            "the newest key is logged under the spelling {0}, which an audit of {1} does not show; look up {0} if its "
            "owner writes it so",
            spelling.str(), name.address.str());
    }
    const auto proof = tlog::Proof::parse(served->proof);
    const auto label =
        proof.and_then([&](const tlog::Proof& read) { return read.check(key_, name, served->record, served->body); });
    if (!label) {
        throw refusal("the proof that {} gave for {} is wrong: {}", host_.str(), name.address.str(), label.error());
    }
    reconcile(proof->checkpoint);
    return Proven{std::move(*served), *proof, *label};
}

tlog::Checkpoint RemoteLog::fetch_checkpoint() {
    const client::WebAnswer answer = get(key_.path() + "checkpoint");
    if (answer.status != 200) {
        throw refusal("{} does not serve the key log {}", host_.str(), key_.origin());
    }
    const auto checkpoint = key_.open(answer.body);
    if (!checkpoint) {
        throw refusal("the checkpoint of {} is refused: {}", host_.str(), checkpoint.error());
    }
    reconcile(*checkpoint);
    return *checkpoint;
}

void RemoteLog::reconcile(const tlog::Checkpoint& shown) {
    const Descriptor turn = memory_.lock_checkpoint(key_);
    const std::optional<tlog::Checkpoint> saved = memory_.checkpoint(key_);
    const tlog::Checkpoint kept =
        largest_ && (!saved || saved->tree.size < largest_->tree.size) ? *largest_ : saved.value_or(shown);
    const auto& [smaller, larger] =
        std::minmax(kept, shown, [](const auto& a, const auto& b) { return a.tree.size < b.tree.size; });
    const auto proof = prover(larger.tree).consistency(smaller.tree);
    if (!proof) {
        const auto folder = memory_.save_evidence(kept, shown);
        if (!folder) {
            print_quoted(kept.note() + '\n' + shown.note());
        }
        throw refusal("{} has signed two checkpoints that it cannot show to agree: {}{}", host_.str(), proof.error(),
                      folder ? "; both are saved as evidence in " + folder->string() : "; both are printed above");
    }
    if (!saved || saved->tree.size < larger.tree.size) {
        memory_.keep(key_, larger);
    }
    largest_ = larger;
}

void RemoteLog::require_witnesses(const tlog::Checkpoint& checkpoint) const {
    for (const tlog::Verifier& witness : witnesses_) {
        const auto cosignature = checkpoint.cosignature_of(witness);
        if (!cosignature) {
            throw refusal("the checkpoint of {} is refused: {}", host_.str(), cosignature.error());
        }
        if (!*cosignature || !(*cosignature)->is_fresh(SystemClock().now())) {
            throw Stop{exit_temporary,
                       fmt::format("the witness {} has not cosigned the checkpoint of {} within an hour", witness.name,
                                   host_.str())};
        }
    }
}

void RemoteLog::print_proof(const tlog::Proof& proof) const {
    client::print_field("Logged",
                        fmt::format("as entry {}, in a key log of {}", proof.index, proof.checkpoint.tree.size));
    for (const tlog::Verifier& witness : witnesses_) {
        client::print_field("Witness", witness.name);
    }
}

Result<std::string> RemoteLog::fetch_tile(const tlog::Tile& tile) {
    client::WebAnswer answer = get(key_.path() + tile.path());
    return answer.status == 200 ? Result<std::string>(std::move(answer.body))
                                : fail("it does not serve {}", tile.path());
}

std::pair<std::string, std::vector<tlog::History::Item>> RemoteLog::fetch_history(const Address& address,
                                                                                  const std::string& token) {
    if (token.size() != token_length || !std::ranges::all_of(token, is_alnum)) {
        throw Stop{exit_bad_usage, fmt::format("a token is {} letters and digits", token_length)};
    }
    std::vector<tlog::History::Item> openings;
    for (std::uint64_t from = 0, pages = 0;; ++pages) {
        const client::WebAnswer answer =
            get(fmt::format("{}?email_address={}{}", tlog::history_path, percent_encode(address.str()),
                            from > 0 ? fmt::format("&from={}", from) : ""),
                token);
        if (answer.status == 403) {
            throw Stop{
                exit_bad_usage,
                fmt::format("{} does not take the token: it must have gone to {}, and be neither used nor expired",
                            host_.str(), address.str())};
        }
        const auto history = answer.status == 200 ? tlog::History::parse(answer.body) : fail("it has none");
        const auto label = history ? key_.label_of(address, history->vrf) : std::nullopt;
        if (!label) {
            throw refusal("the history that {} gave is wrong: {}", host_.str(),
                          history ? "its label is not that of " + address.str() : history.error());
        }
        openings.insert(openings.end(), history->openings.begin(), history->openings.end());
        if (!history->next) {
            return {*label, std::move(openings)};
        }
        if (*history->next <= from || openings.size() > OwnEntries::most_entries ||
            pages > OwnEntries::most_entries / tlog::History::page_size) {
            throw refusal("the history that {} gives has no end", host_.str());
        }
        from = *history->next;
    }
}

}  // namespace dka::cli
