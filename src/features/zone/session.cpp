#include "session.hpp"

#include "dka/base/base/log.hpp"
#include "dka/features/zone/updater.hpp"

namespace dka::zone {

Session::~Session() {
    try {
        if (agreed_) {
            static_cast<void>(Tkey(channel_, server_).erase(*agreed_));
        }
    } catch (const std::exception& failure) {
        log::debug("the agreed TSIG key is left to expire: {}", failure.what());
    }
}

Result<TsigKey> Session::current_key() {
    const Time now = SystemClock().now();
    if (server_.tkey == TkeyUse::off || has_fallen_back_) {
        return server_.key;
    }
    if (agreed_ && now < renew_at_) {
        return agreed_->key;
    }
    Tkey tkey(channel_, server_);
    const auto old = std::exchange(agreed_, std::nullopt);
    const auto fresh = tkey.agree(now);
    if (fresh) {
        agreed_ = *fresh;
        renew_at_ = now + std::min(fresh->expiration - now, server_.tkey_lifetime) * 3 / 4;
        log::info("agreed a TSIG key by TKEY, until {}", format_iso8601(fresh->expiration));
    }
    if (old) {
        // If this is refused, the key expires soon anyway.
        static_cast<void>(tkey.erase(*old));
    }
    if (fresh) {
        return fresh->key;
    }
    if (!fresh.error().is_authenticated || server_.tkey == TkeyUse::required) {
        return fail("no key could be agreed by TKEY: {}", fresh.error().reason);
    }
    log::warning("no key could be agreed by TKEY, so the configured one is used: {}", fresh.error().reason);
    has_fallen_back_ = true;
    return server_.key;
}

Result<Reply> Session::exchange(const Query& query) {
    const auto attempt = [&] {
        return current_key().and_then([&](const TsigKey& key) { return channel_.exchange(query, key); });
    };
    auto reply = attempt();
    // A server may forget an agreed key at any time, as when it restarts.
    if (!reply && agreed_) {
        agreed_.reset();
        reply = attempt();
    }
    if (reply && agreed_ && deletes(*reply, *agreed_, SystemClock().now())) {
        agreed_.reset();
    }
    return reply;
}

void Session::rest() {
    if (agreed_) {
        value_or_throw(current_key());
    }
    channel_.hang_up();
}

std::vector<TkeyFinding> try_tkey(net::Loop& loop, const Server& server) {
    Channel channel(loop, server.address);
    Tkey tkey(channel, server);
    std::vector<TkeyFinding> findings;
    const auto note = [&](std::string_view mode, const TkeyResult<std::string>& outcome) {
        findings.push_back({mode, outcome.has_value(), outcome || outcome.error().is_authenticated,
                            outcome ? *outcome : outcome.error().reason});
    };
    note("ping", tkey.ping(SystemClock().now()).map([](Seconds skew) {
        return fmt::format("the server's clock is {:+} s from ours", skew.count());
    }));
    const auto agreed = tkey.agree(SystemClock().now());
    note("ecdh", agreed.and_then([&](const AgreedKey& made) -> TkeyResult<std::string> {
        if (const auto reply = channel.exchange({{server.tkey_domain, Type::soa}}, made.key); !reply) {
            return tl::unexpected(TkeyFailure{"a key was agreed, but does not work: " + reply.error()});
        }
        return fmt::format("{} works until {}", made.key.name, format_iso8601(made.expiration));
    }));
    if (agreed) {
        note("deletion", tkey.erase(*agreed).map([] { return std::string("the key is deleted"); }));
    }
    return findings;
}

}  // namespace dka::zone
