#include "dka/features/acme/shared_state.hpp"

#include "dka/base/base/fields.hpp"
#include "dka/base/base/text.hpp"

namespace dka::acme {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view revision_note = "acme revision";
constexpr std::string_view account_note = "acme account";
constexpr std::string_view challenge_note = "acme challenge";

std::string note_of(std::string_view name) {
    return fmt::format("acme certificate of {}", name);
}

// These orders are part of the storage format. A new member goes last.
auto members(Backoff& it) {
    return std::tie(it.refusals, it.outages, it.reason, it.failed_at, it.retry_at, it.not_before);
}
auto members(Account& it) {
    return std::tie(it.directory, it.key, it.url, it.contact, it.is_leaked, it.backoff);
}
auto members(ManagedName& it) {
    return std::tie(it.chain, it.key, it.directory, it.is_leaked, it.obtained_at, it.expires_at, it.renew_at, it.ask_at,
                    it.failed_asks, it.order_url, it.order_key, it.backoff, it.leaked_chain, it.leaked_key);
}
auto members(Challenge& it) {
    return std::tie(it.certificate, it.key);
}

template <class T>
std::string packed(T value) {
    if constexpr (std::is_same_v<T, std::string>) {
        return value;
    } else if constexpr (std::is_same_v<T, Time>) {
        return std::to_string(to_unix(value));
    } else if constexpr (std::is_integral_v<T>) {
        return std::to_string(value);
    } else {
        return std::apply([](const auto&... each) { return pack({packed(each)...}); }, members(value));
    }
}

template <class T>
void unpack_into(T& value, std::string_view text) {
    if constexpr (std::is_same_v<T, std::string>) {
        value = text;
    } else if constexpr (std::is_same_v<T, Time>) {
        value = from_unix(static_cast<std::int64_t>(parse_number(text).value_or(0)));
    } else if constexpr (std::is_integral_v<T>) {
        value = static_cast<T>(parse_number(text).value_or(0));
    } else {
        Fields fields = unpack(text);
        fields.resize(std::tuple_size_v<decltype(members(value))>);
        std::apply([next = fields.begin()](auto&... each) mutable { (unpack_into(each, *next++), ...); },
                   members(value));
    }
}

void put_note(store::Notes& notes, std::string_view name, std::string_view value) {
    notes.put(name, value);
    notes.put(revision_note, std::to_string(SharedState::revision_in(notes) + 1));
}

}  // namespace

void Backoff::note_outage(std::string why, Time now, Seconds retry_after) {
    const Seconds pause = std::min<Seconds>(2s * (1 << std::min<std::int64_t>(outages, 12)), 1h);
    *this = {refusals, outages + 1, std::move(why), now, now + std::max(pause, retry_after), now + retry_after};
}

// Let's Encrypt allows a name five failed validations an hour, and never pauses one that fails once a day.
void Backoff::note_refusal(std::string why, Time now, Seconds retry_after) {
    constexpr std::array<Seconds, 7> pauses{1min, 5min, 20min, 1h, 3h, 8h, 24h};
    const Seconds pause = pauses.at(std::min<std::size_t>(refusals, pauses.size() - 1));
    *this = {refusals + 1, 0, std::move(why), now, now + std::max(pause, retry_after), now + retry_after};
}

void Backoff::hurry() {
    retry_at = std::min(retry_at, std::max<Time>(not_before, failed_at + (refusals < 3 || outages > 0 ? 0min : 30min)));
}

std::int64_t SharedState::revision_in(const store::Notes& notes) {
    return notes.number(revision_note);
}

SharedState SharedState::read(const store::Notes& notes, const std::vector<std::string>& names) {
    SharedState shared{revision_in(notes)};
    unpack_into(shared.account, notes.find(account_note).value_or(""));
    unpack_into(shared.challenge, notes.find(challenge_note).value_or(""));
    for (const std::string& name : names) {
        unpack_into(shared.managed_names[name], notes.find(note_of(name)).value_or(""));
    }
    return shared;
}

void SharedState::put(store::Notes& notes, const Account& account) {
    put_note(notes, account_note, packed(account));
}

void SharedState::put(store::Notes& notes, const std::string& name, const ManagedName& managed) {
    put_note(notes, note_of(name), packed(managed));
}

void SharedState::put(store::Notes& notes, const Challenge& challenge) {
    put_note(notes, challenge_note, packed(challenge));
}

bool SharedState::mark_leaked(store::Notes& notes, const std::vector<std::string>& names) {
    SharedState shared = read(notes, names);
    if (shared.account.directory.empty()) {
        return false;
    }
    shared.account.is_leaked = true;
    put(notes, shared.account);
    for (auto& [name, managed] : shared.managed_names) {
        managed.is_leaked = !managed.chain.empty();
        managed.order_url.clear();
        managed.backoff.hurry();
        put(notes, name, managed);
    }
    return true;
}

const Backoff* SharedState::backoff_of(const std::string& name) const {
    const Backoff& own = managed_names.at(name).backoff;
    return !account.backoff.reason.empty() ? &account.backoff : !own.reason.empty() ? &own : nullptr;
}

}  // namespace dka::acme
