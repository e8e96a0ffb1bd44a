#include "dka/features/zone/updater.hpp"

#include "dka/base/base/text.hpp"
#include "session.hpp"

namespace dka::zone {
namespace {

constexpr int no_such_name = 3;
constexpr int refused = 5;

std::string txt_data(std::string_view text) {
    std::string data;
    for (std::size_t start = 0; start < text.size(); start += UINT8_MAX) {
        const std::string_view piece = text.substr(start, UINT8_MAX);
        data.append(1, static_cast<char>(piece.size())).append(piece);
    }
    return data;
}

bool is_ours(const ResourceRecord& record, const RecordSet& wanted) {
    return wanted.kind != RecordSet::Kind::txt ||
           (!record.data.empty() && starts_with_nocase(std::string_view(record.data).substr(1), wanted.version_tag));
}

bool has(const Section& section, Type type) {
    return std::ranges::count(section, type, &ResourceRecord::type) > 0;
}

// An answer that reports no error, other than that the name does not exist.
Result<Reply> good_answer(Session& session, const Query& query) {
    auto reply = session.exchange(query);
    if (reply && reply->code != 0 && (reply->code != no_such_name || !query.updates.empty())) {
        return fail("the server answered {}{}", code_name(reply->code), query.updates.empty() ? "" : " to the update");
    }
    return reply;
}

bool is_within(const std::string& name, const std::string& zone) {
    return name == zone || name.ends_with('.' + zone);
}

}  // namespace

Updater::Updater(net::Loop& loop, Server server) : session_(std::make_unique<Session>(loop, std::move(server))) {}

Updater::~Updater() = default;

void Updater::rest() {
    session_->rest();
}

Result<std::optional<Updater::Zone>> Updater::zone_of(const std::string& name) {
    // None of our names has an SOA, so the answer also shows how the zone proves absence.
    const auto reply = session_->exchange({.question = {name, Type::soa}, .wants_dnssec = true});
    if (!reply) {
        return fail("{}", reply.error());
    }
    if (reply->code != 0 && reply->code != no_such_name && reply->code != refused) {
        return fail("the server answered {}", code_name(reply->code));
    }
    // The rest of such an answer is about the target. A wildcard gives one for every name that we have yet to create.
    if (has(reply->answer, Type::cname) && contains(name, ".")) {
        auto above = zone_of(name.substr(name.find('.') + 1));
        if (above && *above) {
            (*above)->is_walkable |= has(reply->authority, Type::nsec);
        }
        return above;
    }
    for (const Section* section : {&reply->answer, &reply->authority}) {
        for (const ResourceRecord& record : *section) {
            if (record.type == Type::soa && reply->is_authoritative && is_within(name, record.name)) {
                return Zone{record.name, has(reply->authority, Type::nsec)};
            }
        }
    }
    return std::nullopt;
}

Result<bool> Updater::ensure(const RecordSet& wanted) {
    const auto found = zone_of(wanted.name);
    if (!found) {
        return fail("{}", found.error());
    }
    if (!*found) {
        return fail("the server has no zone for the name, or refuses to answer for it");
    }
    const Zone& zone = **found;
    const bool would_list_addresses = wanted.kind == RecordSet::Kind::openpgpkey && !wanted.values.empty() &&
                                      zone.is_walkable && !session_->server().may_be_walkable;
    if (!would_list_addresses) {
        return replace(zone, wanted);
    }
    // An older key must not stay in its place.
    return replace(zone, {wanted.name, wanted.kind}).and_then([&](bool) -> Result<bool> {
        return fail("{} is signed with plain NSEC, so anyone could list who has a key; {}", zone.name,
                    walkable_zone_advice);
    });
}

Result<bool> Updater::replace(const Zone& zone, const RecordSet& wanted) {
    const bool is_txt = wanted.kind == RecordSet::Kind::txt;
    const Type type = is_txt ? Type::txt : Type::openpgpkey;
    const auto ttl = static_cast<std::uint32_t>(wanted.ttl.count());
    const auto current = good_answer(*session_, {{wanted.name, type}});
    if (!current) {
        return fail("{}", current.error());
    }
    Section updates;
    std::vector<std::string> present;
    bool has_ttl = true;
    for (const ResourceRecord& record : current->answer) {
        if (record.name == wanted.name && record.type == type && is_ours(record, wanted)) {
            present.push_back(record.data);
            has_ttl = has_ttl && record.ttl == ttl;
            // A key could be too large to name in the same message as its successor.
            updates.push_back({wanted.name, type, is_txt ? Class::none : Class::any, 0, is_txt ? record.data : ""});
        }
    }
    std::vector<std::string> data;
    for (const std::string& value : wanted.values) {
        updates.push_back({wanted.name, type, Class::in, ttl, data.emplace_back(is_txt ? txt_data(value) : value)});
    }
    if (has_ttl && std::ranges::is_permutation(present, data)) {
        return false;
    }
    const auto reply = good_answer(*session_, {.question = {zone.name, Type::soa}, .updates = std::move(updates)});
    if (!reply) {
        return fail("{}", reply.error());
    }
    // RFC 2136 3.4.2.2: beside a real CNAME, an update is ignored without a word.
    if (has(current->answer, Type::cname)) {
        const auto after = session_->exchange({{wanted.name, type}});
        if (!after || has(after->answer, Type::cname)) {
            return fail("{}", after ? "the name is a CNAME, which dkad will not replace" : after.error());
        }
    }
    return true;
}

}  // namespace dka::zone
