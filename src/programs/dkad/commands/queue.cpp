#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {
namespace {

std::string json_of(const store::QueuedMail& queued) {
    return JsonObject()
        .text("id", queued.mail.id)
        .text("recipient", queued.mail.recipient.str())
        .text("created_at", format_iso8601(queued.mail.created_at))
        .text("expires_at", format_iso8601(queued.mail.expires_at))
        .text("next_attempt_at", format_iso8601(queued.due_at))
        .number("attempts", queued.attempts)
        .text("last_error", queued.last_error)
        .str();
}

void print(const store::QueuedMail& queued, Time now) {
    console::say("{}  {}  waiting {}, attempts {}, next {}", queued.mail.id, queued.mail.recipient.str(),
                 describe_duration(std::max(now - queued.mail.created_at, Seconds(0))), queued.attempts,
                 queued.due_at <= now ? "now" : "in " + describe_duration(queued.due_at - now));
    if (!queued.last_error.empty()) {
        console::say("    {}", queued.last_error);
    }
}

int change_queue(const Config& config, const std::optional<std::string>& id, std::string_view verb, Output output,
                 const std::function<std::size_t(store::Queue&)>& change) {
    const ActingAsOwner acting(config.state_dir);
    std::size_t count = 0;
    State(config).open_store()->write([&](store::Transaction& transaction) { count = change(transaction.queue); });
    if (id && count == 0) {
        throw Failure("no queued mail has the id {}", *id);
    }
    if (output == Output::json) {
        console::write_json(JsonObject().number("mails", count).str());
    } else {
        console::say("Mails {}: {}", verb, count);
    }
    return exit_done;
}

}  // namespace

int list_queue(const Config& config, Output output) {
    constexpr std::size_t page_size = 32;
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    const Time now = SystemClock().now();
    std::vector<std::string> listed;
    std::string last_id;
    std::vector<store::QueuedMail> page;
    do {
        store->read(
            [&](const store::Transaction& transaction) { page = transaction.queue.list_after(last_id, page_size); });
        for (const store::QueuedMail& queued : page) {
            last_id = queued.mail.id;
            if (output == Output::json) {
                listed.push_back(json_of(queued));
            } else {
                print(queued, now);
            }
        }
    } while (page.size() == page_size);
    if (output == Output::json) {
        console::write_json(json_array(listed));
    } else if (last_id.empty()) {
        console::say("The queue is empty.");
    }
    return exit_done;
}

int retry_queued(const Config& config, const std::optional<std::string>& id, Output output) {
    return change_queue(config, id, "to be tried now", output,
                        [&](store::Queue& queue) { return queue.make_due(id, SystemClock().now()); });
}

int drop_queued(const Config& config, const std::optional<std::string>& id, Output output) {
    return change_queue(config, id, "dropped", output, [&](store::Queue& queue) { return queue.drop(id); });
}

}  // namespace dka::commands
