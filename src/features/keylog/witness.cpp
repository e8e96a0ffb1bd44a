#include "witness.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"

namespace dka::keylog {
namespace {

using namespace std::chrono_literals;

constexpr Seconds refresh_time = 9min;
constexpr Seconds longest_retry_pause = 1min;
constexpr long request_seconds = 10;
// Other nodes may get in between.
constexpr int most_conflicts = 5;

std::string_view meaning_of(long status) {
    switch (status) {
        case 403:
        case 404:
            return ": it does not know this log's key; give it the one that `dkad status` prints";
        case 422:
            return ": it has cosigned a checkpoint that this log contradicts";
        default:
            return "";
    }
}

}  // namespace

Witness::Witness(WitnessAddress address, const Witnessing& settings, store::Store& store)
    : address_(std::move(address)),
      authorities_(settings.authorities),
      resolver_(settings.resolver),
      store_(store),
      routine_("witness", [this] { return step(); }) {}

bool Witness::is_among(const Witnessing& settings) const {
    const auto is_this = [&](const WitnessAddress& other) {
        return other.key == key() && other.url.text == address_.url.text;
    };
    return settings.authorities.pem() == authorities_.pem() && std::ranges::any_of(settings.witnesses, is_this);
}

void Witness::offer(SharedCheckpoint checkpoint) {
    {
        const std::lock_guard lock(mutex_);
        offered_ = std::move(checkpoint);
        report_ = {.cosigned_at = report_.cosigned_at};
        due_at_ = {};
    }
    routine_.wake();
}

Witness::Report Witness::report() const {
    const std::lock_guard lock(mutex_);
    return report_;
}

Routine::Pause Witness::step() {
    std::unique_lock lock(mutex_);
    const SharedCheckpoint checkpoint = offered_;
    if (!checkpoint || Steady::now() < due_at_) {
        return 1s;
    }
    lock.unlock();
    const auto asked_at = Steady::now();
    std::optional<tlog::Signature> cosignature;
    State state = State::done;
    try {
        cosignature = submit(*checkpoint);
        state = cosignature ? State::done : State::overtaken;
        if (cosignature && !std::exchange(fault_, "").empty()) {
            log::info("the witness {} cosigns again", key().name);
        }
    } catch (const Failure& failure) {
        transfer_.reset();
        static log::Throttle throttle;
        if (!is_stopping_ && (fault_.empty() || (fault_ != failure.what() && throttle.allows()))) {
            fault_ = failure.what();
            log::warning("the witness {} does not cosign: {}", key().name, fault_);
        }
    }
    retry_pause_ = cosignature ? 0s : std::clamp<Seconds>(2 * retry_pause_, 1s, longest_retry_pause);
    lock.lock();
    if (offered_ == checkpoint) {
        report_ = cosignature ? Report{state, cosignature} : Report{state, report_.cosignature, report_.cosigned_at};
        due_at_ = Steady::now() + (cosignature ? refresh_time : retry_pause_);
    } else if (static log::Throttle throttle;
               cosignature && Steady::now() - asked_at > witness_timeout && throttle.allows()) {
        log::warning("the witness {} is too slow: its cosignatures come after the next checkpoint", key().name);
    }
    return 0ms;
}

std::optional<tlog::Signature> Witness::submit(const tlog::Checkpoint& checkpoint) {
    // It may be of a log that has since been replaced.
    known_size_ = known_size_ > checkpoint.tree.size ? 0 : known_size_;
    for (int conflicts = 0; conflicts < most_conflicts; ++conflicts) {
        const auto request = request_for(checkpoint);
        if (!request) {
            return std::nullopt;
        }
        const Answer answer = post(*request);
        if (answer.status == 200) {
            known_size_ = checkpoint.tree.size;
            return cosignature_in(answer.body, checkpoint);
        }
        const auto size = answer.status == 409 ? tlog::parse_tree_size(trim(answer.body)) : std::nullopt;
        if (!size) {
            throw Failure("it answered {}{}", answer.status, meaning_of(answer.status));
        }
        known_size_ = *size;
    }
    throw Failure("it answered 409 {} times in a row", most_conflicts);
}

std::optional<std::string> Witness::request_for(const tlog::Checkpoint& checkpoint) {
    std::optional<std::string> request;
    Result<tlog::Hashes> proof;
    store_.read([&](const store::Transaction& transaction) {
        const auto head = transaction.log.head().value_or(std::nullopt);
        const bool is_same_log = head && head->origin() == checkpoint.origin;
        if (is_same_log && known_size_ > head->tree.size()) {
            proof = fail("it has cosigned {} entries, which is more than the store has", known_size_);
        } else if (is_same_log && known_size_ <= checkpoint.tree.size) {
            proof = transaction.log.prover(checkpoint.tree).consistency(known_size_);
            request = fmt::format("old {}\n{}\n{}", known_size_, tlog::hash_lines(proof.value_or(tlog::Hashes())),
                                  checkpoint.note());
        }
    });
    return proof ? request : throw Failure("{}", proof.error());
}

Witness::Answer Witness::post(const std::string& body) {
    const net::WebUrl& url = address_.url;
    if (!transfer_) {
        transfer_.emplace(url.text);
        if (resolver_ != nullptr && !url.names_an_address() && !url.is_loopback()) {
            if (const auto resolved = transfer_->resolve_with(*resolver_, url.host, url.port); !resolved) {
                throw Failure("{}", resolved.error());
            }
        }
        transfer_->trust(authorities_);
        transfer_->abandon_when(&is_stopping_);
        transfer_->set(CURLOPT_TIMEOUT, request_seconds);
        transfer_->set_list(CURLOPT_HTTPHEADER, {"Content-Type: text/plain; charset=utf-8", "Expect:"});
    }
    Answer answer;
    transfer_->set(CURLOPT_POSTFIELDS, body.c_str());
    transfer_->receive_into(answer.body, tlog::largest_note);
    if (transfer_->perform() != CURLE_OK) {
        throw Failure("{}", transfer_->error());
    }
    answer.status = transfer_->response_code();
    return answer;
}

tlog::Signature Witness::cosignature_in(std::string_view lines, tlog::Checkpoint checkpoint) const {
    const auto found = tlog::Signature::parse_lines(lines).and_then([&](std::vector<tlog::Signature> signatures) {
        checkpoint.signatures = std::move(signatures);
        return checkpoint.cosignature_of(key());
    });
    if (!found || !*found) {
        throw Failure("its answer is refused: {}", found ? "no signature is by the key in the config" : found.error());
    }
    return (*found)->signature;
}

}  // namespace dka::keylog
