#include "tkey.hpp"

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "key_agreement.hpp"

namespace dka::zone {
namespace {

enum class Mode : std::uint16_t { deletion = 5, ecdh = 6, ping = 8 };

constexpr std::string_view agreed_algorithm = "hmac-sha256";
constexpr int bad_time = 18;
constexpr int bad_name = 20;

// Times go round in 32 bits (RFC 1982), so each stands for the nearest one.
Time nearest(std::uint64_t low_bits, Time now) {
    return now + Seconds(static_cast<std::int32_t>(low_bits - to_unix(now)));
}

struct TkeyRecord {
    std::string name;
    // In wire form.
    std::string algorithm;
    Time inception;
    Time expiration;
    Mode mode;
    int error = 0;
    std::string key_data;

    ResourceRecord to_record() const {
        return {name, Type::tkey, Class::any, 0,
                algorithm + big_endian(to_unix(inception), 4) + big_endian(to_unix(expiration), 4) +
                    big_endian(static_cast<int>(mode), 2) + big_endian(error, 2) + big_endian(key_data.size(), 2) +
                    key_data + big_endian(0, 2)};
    }

    static std::optional<TkeyRecord> parse(const ResourceRecord& record, Time now) {
        std::string_view rest = record.data;
        bool is_cut_short = false;
        const auto take = [&](std::size_t size) {
            is_cut_short = is_cut_short || size > rest.size();
            const std::string_view taken = rest.substr(0, size);
            rest.remove_prefix(taken.size());
            return taken;
        };
        const auto number = [&](std::size_t size) { return from_big_endian(take(size)); };
        while (!take(number(1)).empty()) {
        }
        TkeyRecord read{record.name, to_lower(record.data.substr(0, record.data.size() - rest.size()))};
        read.inception = nearest(number(4), now);
        read.expiration = nearest(number(4), now);
        read.mode = static_cast<Mode>(number(2));
        read.error = static_cast<int>(number(2));
        read.key_data = take(number(2));
        take(number(2));
        return is_cut_short || !rest.empty() ? std::nullopt : std::optional(read);
    }
};

// If a message has more than one, all are ignored.
std::optional<TkeyRecord> tkey_in(const Reply& reply, const Section& section, Time now) {
    const auto count = [](const Section& each) { return std::ranges::count(each, Type::tkey, &ResourceRecord::type); };
    const auto found = std::ranges::find(section, Type::tkey, &ResourceRecord::type);
    const bool is_alone = count(reply.answer) + count(reply.authority) + count(reply.additional) == 1;
    return found != section.end() && is_alone ? TkeyRecord::parse(*found, now) : std::nullopt;
}

tl::unexpected<TkeyFailure> refusal(std::string reason) {
    return tl::unexpected(TkeyFailure{std::move(reason), true});
}

struct TkeyAnswer {
    TkeyRecord tkey;
    Section records;
};

TkeyResult<TkeyAnswer> ask(Channel& channel, const TsigKey& key, const TkeyRecord& request, Section more, Time now,
                           int harmless_error = 0) {
    more.insert(more.begin(), request.to_record());
    auto reply = channel.exchange({{request.name, Type::tkey, Class::any}, std::move(more)}, key);
    if (!reply) {
        return tl::unexpected(TkeyFailure{reply.error()});
    }
    const auto tkey = tkey_in(*reply, reply->answer, now);
    if (reply->code != 0 || (tkey && tkey->error != 0 && tkey->error != harmless_error)) {
        return refusal("the server answered " + code_name(reply->code != 0 ? reply->code : tkey->error));
    }
    if (!tkey || tkey->mode != request.mode) {
        return refusal("the server's answer has no TKEY record of that mode");
    }
    return TkeyAnswer{*tkey, std::move(reply->answer)};
}

std::string new_name(const Server& server) {
    return fmt::format("{}.dkad.{}", hex_encode(crypto::random_bytes(16)), server.tkey_domain);
}

}  // namespace

TkeyResult<Seconds> Tkey::ping(Time now) {
    // Even BADTIME comes with the server's clock.
    return ask(channel_, server_.key, {new_name(server_), wire_name(""), now, Time(), Mode::ping}, {}, now, bad_time)
        .map([&](const TkeyAnswer& answer) { return answer.tkey.expiration - now; });
}

TkeyResult<AgreedKey> Tkey::agree(Time now) {
    const KeyAgreement agreement;
    // A server whose clock is a little behind may refuse a key that starts in its future.
    const TkeyRecord request{
        new_name(server_), wire_name(agreed_algorithm), now - Seconds(300), now + server_.tkey_lifetime, Mode::ecdh, 0,
        agreement.nonce()};
    const auto answer =
        ask(channel_, server_.key, request, {{request.name, Type::key, Class::in, 0, agreement.key_record()}}, now);
    if (!answer) {
        return tl::unexpected(answer.error());
    }
    const TkeyRecord& granted = answer->tkey;
    if (granted.algorithm != request.algorithm || granted.name.empty() ||
        granted.expiration <= std::max(now, granted.inception)) {
        return refusal("the server offered a key with another algorithm, no name, or no time left");
    }
    for (const ResourceRecord& record : answer->records) {
        // Ours should come back in another section, but must never be taken for the server's.
        const bool is_theirs = record.type == Type::key && record.data != agreement.key_record();
        if (const auto secret = is_theirs ? agreement.derive(record.data, granted.key_data) : std::nullopt) {
            return AgreedKey{
                {granted.name, std::string(agreed_algorithm), *secret}, granted.inception, granted.expiration};
        }
    }
    return refusal("the server's answer has no usable P-256 KEY record");
}

TkeyResult<void> Tkey::erase(const AgreedKey& agreed) {
    const TkeyRecord request{agreed.key.name, wire_name(agreed.key.algorithm), agreed.inception, agreed.expiration,
                             Mode::deletion};
    // BADNAME says that the key is gone already.
    return ask(channel_, server_.key, request, {}, agreed.inception, bad_name).map([](const TkeyAnswer&) {});
}

bool deletes(const Reply& reply, const AgreedKey& agreed, Time now) {
    const auto tkey = tkey_in(reply, reply.additional, now);
    return tkey && tkey->mode == Mode::deletion && tkey->name == agreed.key.name &&
           tkey->inception <= agreed.inception && tkey->expiration >= agreed.expiration;
}

}  // namespace dka::zone
