#include <thread>

#include "checks.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::doctor {
namespace {

Result<tlog::Checkpoint> fetch_checkpoint(const Config& config, const tlog::LogKey& key, client::Client& client) {
    const auto answer = client.get(config.hostname(), key.path() + "checkpoint");
    if (!answer || answer->status != 200) {
        return answer ? fail("it got status {}", answer->status) : fail("{}", answer.error().message);
    }
    return key.open(answer->body);
}

void check_witness(Checks& checks, const keylog::WitnessAddress& witness, const tlog::Checkpoint& checkpoint,
                   Time now) {
    const std::string& name = witness.key.name;
    const auto cosignature = checkpoint.cosignature_of(witness.key).value_or(std::nullopt);
    if (cosignature && cosignature->is_fresh(now)) {
        checks.pass("witness", fmt::format("{} cosigned at {}", name, format_iso8601(cosignature->time)));
    } else {
        checks.warn(
            "witness",
            fmt::format("{} has not cosigned the checkpoint within an hour, so clients that require it fail", name),
            fmt::format("read why in dkad's log, and have {} add this log's key", witness.url.host));
    }
}

}  // namespace

std::optional<store::LogStatus> check_log(Checks& checks, const Config& config) try {
    store::LogStatus log = store::inspect_log(*State(config).open_store());
    if (log.halt) {
        const std::size_t remedy = log.halt->rfind("; ");
        checks.fail("log", log.halt->substr(0, remedy), log.halt->substr(remedy + 2));
    } else if (log.head) {
        checks.pass("log", fmt::format("the key log has {} entries, and extends all that this node has published{}",
                                       log.head->tree.size(), config.transparency.enabled ? "" : "; it is not served"));
    } else if (config.transparency.enabled) {
        checks.fail("log", "transparency is on, but the store has no key log", "run `dkad init`");
    }
    return log;
} catch (const Failure& failure) {
    // The check of the queue says so.
    log::debug("the key log cannot be read: {}", failure.what());
    return std::nullopt;
}

void check_checkpoint(Checks& checks, const Config& config, const store::LogHead& head, client::Client& client,
                      Time now) {
    auto checkpoint = fetch_checkpoint(config, head.keys->published, client);
    const auto is_behind = [&] { return checkpoint && checkpoint->tree.size < head.tree.size(); };
    for (const auto deadline = Steady::now() + tlog::longest_delay; is_behind() && Steady::now() < deadline;) {
        std::this_thread::sleep_for(std::chrono::milliseconds(500));
        checkpoint = fetch_checkpoint(config, head.keys->published, client);
    }
    if (!checkpoint) {
        checks.fail("checkpoint", "the key log's checkpoint is not served: " + checkpoint.error(),
                    "read dkad's log; restart it if [transparency] is new, and pass all of /.well-known/dka/ on to it");
        return;
    }
    if (is_behind()) {
        checks.fail("checkpoint",
                    fmt::format("the checkpoint that is served has only {} entries", checkpoint->tree.size),
                    "read why in dkad's log, and let no proxy cache it");
        return;
    }
    checks.pass("checkpoint", fmt::format("a signed checkpoint of {} entries is served", checkpoint->tree.size));
    for (const keylog::WitnessAddress& witness : config.transparency.witnesses) {
        check_witness(checks, witness, *checkpoint, now);
    }
}

}  // namespace dka::doctor
