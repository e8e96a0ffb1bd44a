#include "commands.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/features/acme/shared_state.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/store/census.hpp"

namespace dka::commands {
namespace {

struct CertificateStatus {
    std::string name;
    // "acme", "file" or "none".
    std::string_view source = "none";
    std::optional<Time> expires_at;
    // "valid", "self-signed", "expired" or "missing".
    std::string_view state = "missing";
    bool is_failing = false;
};

struct Status {
    store::Census census;
    store::QueueSummary queue;
    std::vector<CertificateStatus> certificates;
    std::int64_t format = 0;
    std::int64_t bytes = 0;
    store::LogStatus log;
    // It has the number of addresses for each domain with a list.
    std::map<std::string, std::size_t> members;
};

std::vector<CertificateStatus> certificates_of(const Config& config, const store::Notes& notes, Time now) {
    const auto files = net::TlsIdentity::load(config.tls.all_files(), config.tls.options);
    if (!files) {
        console::complain("warning: {}", files.error());
    }
    const acme::SharedState shared = acme::SharedState::read(notes, config.host_names());
    std::vector<CertificateStatus> all;
    for (const std::string& name : config.host_names()) {
        CertificateStatus& status = all.emplace_back(CertificateStatus{name});
        const net::ServerCertificate* in_file = files ? files->find(name) : nullptr;
        if (const acme::ManagedName& managed = shared.managed_names.at(name);
            config.acme.enabled && !managed.chain.empty()) {
            status = {name, "acme", managed.expires_at, "valid"};
        } else if (in_file != nullptr) {
            status = {name, "file", in_file->expires_at(), in_file->is_self_signed() ? "self-signed" : "valid"};
        }
        status.state = status.expires_at && *status.expires_at <= now ? "expired" : status.state;
        status.is_failing = config.acme.enabled && shared.backoff_of(name) != nullptr;
    }
    return all;
}

std::map<std::string, std::size_t> count_members(const store::Members& members, const store::Census& census) {
    std::map<std::string, std::size_t> counts;
    for (const auto& [domain, keys] : census.domains) {
        if (members.has_list(domain)) {
            counts[domain.str()];
        }
    }
    members.for_each(store::Members::List::members, [&](const store::Member& member) {
        if (const auto found = counts.find(member.domain); found != counts.end()) {
            ++found->second;
        }
    });
    return counts;
}

std::string json_of(std::optional<Time> time) {
    return time ? json_quote(format_iso8601(*time)) : "null";
}

std::string json_of(const Config& config, const store::LogStatus& log) {
    return JsonObject()
        .raw("key", log.head ? json_quote(log.head->keys->published.str()) : "null")
        .number("entries", log.head ? static_cast<std::int64_t>(log.head->tree.size()) : 0)
        .boolean("served", config.transparency.enabled)
        .boolean("halted", log.halt.has_value())
        .str();
}

void print_json(const Config& config, const Status& status) {
    std::vector<std::string> domains;
    domains.reserve(status.census.domains.size());
    for (const auto& [domain, counts] : status.census.domains) {
        JsonObject json;
        json.text("domain", domain.str())
            .boolean("served", is_among(domain, config.policy.domains))
            .number("addresses", counts.addresses)
            .number("keys", counts.keys);
        const auto listed = status.members.find(domain.str());
        domains.push_back((listed != status.members.end() ? json.number("members", listed->second) : json).str());
    }
    std::vector<std::string> certificates;
    certificates.reserve(status.certificates.size());
    for (const CertificateStatus& each : status.certificates) {
        certificates.push_back(JsonObject()
                                   .text("name", each.name)
                                   .text("state", each.state)
                                   .text("source", each.source)
                                   .raw("expires_at", json_of(each.expires_at))
                                   .boolean("failing", each.is_failing)
                                   .str());
    }
    JsonObject queue;
    queue.number("mails", status.queue.mails).raw("oldest", json_of(status.queue.oldest));
    JsonObject store;
    store.text("kind", config.store_url ? "postgresql" : "sqlite")
        .number("format", status.format)
        .number("bytes", status.bytes)
        .number("deletions", status.census.deletions)
        .number("faults", status.census.forged);
    JsonObject all;
    all.raw("domains", json_array(domains))
        .raw("queue", queue.str())
        .raw("certificates", json_array(certificates))
        .raw("store", store.str());
    console::write_json((status.log.is_absent() ? all : all.raw("log", json_of(config, status.log))).str());
}

void print(const Config& config, const Status& status, Time now) {
    for (const auto& [domain, counts] : status.census.domains) {
        const auto listed = status.members.find(domain.str());
        console::say("Domain       {}: addresses {}, keys {}{}{}", domain.str(), counts.addresses, counts.keys,
                     listed != status.members.end() ? fmt::format("; only for members ({})", listed->second) : "",
                     is_among(domain, config.policy.domains) ? "" : "; not in the config, so not served");
    }
    const auto& oldest = status.queue.oldest;
    console::say("Queue        mails {}{}", status.queue.mails,
                 oldest ? ", the oldest for " + describe_duration(std::max(now - *oldest, Seconds(0))) : "");
    for (const CertificateStatus& each : status.certificates) {
        console::say("Certificate  {}: {}{}{}", each.name, each.state,
                     each.expires_at
                         ? fmt::format(", {} {}, from {}", each.state == "expired" ? "since" : "until",
                                       format_iso8601(*each.expires_at), each.source == "acme" ? "ACME" : "a file")
                         : "",
                     each.is_failing ? "; `dkad doctor` says what is wrong" : "");
    }
    const std::size_t forged = status.census.forged;
    console::say("Store        {}, format {}, {:.1f} MB; deleted keys {}{}", config.store_url ? "PostgreSQL" : "SQLite",
                 status.format, static_cast<double>(status.bytes) / 1e6, status.census.deletions,
                 forged > 0 ? fmt::format("; faults {}: run `dkad verify`", forged) : "");
    if (status.log.halt) {
        console::say("Key log      halted; `dkad doctor` says what is wrong");
    } else if (const auto& head = status.log.head) {
        console::say("Key log      entries {}{}; its key is {}", head->tree.size(),
                     config.transparency.enabled ? "" : ", not served", head->keys->published.str());
    }
}

}  // namespace

int print_status(const Config& config, Output output) {
    const Time now = SystemClock().now();
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    Status status{.format = store->format(), .bytes = store->bytes(), .log = store::inspect_log(*store)};
    store->read([&](const store::Transaction& transaction) {
        status.census = store::Census::of(transaction.records);
        status.queue = transaction.queue.summary();
        status.certificates = certificates_of(config, transaction.notes, now);
        for (const Domain& domain : config.policy.domains) {
            status.census.domains[domain];
        }
        status.members = count_members(transaction.members, status.census);
    });
    output == Output::json ? print_json(config, status) : print(config, status, now);
    return exit_done;
}

}  // namespace dka::commands
