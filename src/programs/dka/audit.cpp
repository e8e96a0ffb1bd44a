#include <thread>

#include "audit_report.hpp"
#include "correspondence.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "log_search.hpp"
#include "lookup_check.hpp"

namespace dka::cli {
namespace {

using namespace std::chrono_literals;
using Kind = client::Problem::Kind;

class Audit {
public:
    Audit(client::Client& client, const Address& address, const AuditOptions& options)
        : client_(client),
          address_(address),
          options_(options),
          log_(client, address.domain(), discover(client, address.domain()), options.log),
          turn_(log_.memory().lock_entries(address)),
          own_(log_.memory().entries_of(address, log_.key())),
          token_(trim(options.mail.token)) {
        std::ranges::transform(options.selectors, std::inserter(own_.selectors, own_.selectors.end()), &Selector::str);
    }

    int run() {
        if (own_.label.empty()) {
            learn_label();
        }
        look();
        for (const auto deadline = Steady::now() + tlog::longest_delay;
             lies_.empty() && (!doubts_.empty() || is_behind_) && Steady::now() < deadline;) {
            std::this_thread::sleep_for(1s);
            look();
        }
        return conclude();
    }

private:
    // Exit 1 would say that there are new entries.
    static client::Found<client::Designation> discover(client::Client& client, const Domain& domain) {
        return client.discover(domain).map_error([](client::Problem problem) {
            problem.kind = problem.kind == Kind::not_found ? Kind::misconfigured : problem.kind;
            return problem;
        });
    }

    // What goes wrong with the user's own mail is no finding about the log.
    void fetch_token() try {
        token_ = trim(Correspondence(client_, address_, log_.host(), options_.mail).get_token());
    } catch (const Stop& stop) {
        throw Stop{stop.status == exit_temporary ? exit_temporary : exit_bad_usage, stop.message};
    }

    // Returns whether `step` got to its end.
    bool attempt(const std::function<void()>& step) try {
        step();
        return true;
    } catch (const Stop& stop) {
        if (stop.status == exit_misconfigured) {
            lies_.push_back(stop.message);
        } else {
            obstacle_ = obstacle_.value_or(stop);
        }
        return false;
    }

    void learn_label() {
        if (token_.empty() && !options_.may_send_mail) {
            throw Stop{exit_bad_usage,
                       fmt::format(
                           "the first audit of a log needs a token. Send any mail from {} to register@{}, and give the "
                           "token in the answer to --token; or have it fetched, with --smtp or --sendmail",
                           address_.str(), log_.host().str())};
        }
        if (token_.empty()) {
            fetch_token();
        }
        own_.label = log_.fetch_history(address_, token_).first;
        log_.memory().keep(address_, own_);
    }

    void look() {
        obstacle_.reset();
        tlog::Checkpoint checkpoint;
        const auto read_log = [&] {
            checkpoint = log_.fetch_checkpoint();
            search_log(log_, address_, own_);
        };
        has_read_log_ = attempt(read_log);
        if (!has_read_log_) {
            return;
        }
        doubts_.clear();
        attempt([&] { open_entries(); });
        for (const std::string& selector : own_.selectors) {
            attempt([&] {
                if (auto doubt = lookups_.compare({address_, Selector::parse(selector).value()})) {
                    doubts_.push_back(std::move(*doubt));
                }
            });
        }
        std::ranges::move(lookups_.unexplained_sightings(), std::back_inserter(doubts_));
        attempt([&] { log_.require_witnesses(checkpoint); });
        if (is_behind_ && !obstacle_) {
            obstacle_ =
                Stop{exit_temporary, fmt::format("{} has entries that no checkpoint covers yet", log_.host().str())};
        }
    }

    void open_entries() {
        is_behind_ = false;
        const auto is_new = [](const auto& each) { return !each.second.opening && !each.second.is_withheld; };
        if (token_.empty() && options_.may_send_mail && !std::exchange(has_asked_for_token_, true) &&
            std::ranges::any_of(own_.entries, is_new)) {
            fetch_token();
        }
        if (token_.empty()) {
            return;
        }
        for (const auto& [index, opening] : log_.fetch_history(address_, token_).second) {
            const auto entry = own_.entries.find(index);
            if (index >= own_.searched.size()) {
                is_behind_ = true;
            } else if (entry == own_.entries.end() || entry->second.bytes != opening.entry(own_.label)) {
                lies_.push_back(fmt::format("the history's account of entry {} is not what the log has there", index));
            } else {
                own_.enter(index, opening);
            }
        }
        for (auto& [index, entry] : own_.entries) {
            entry.is_withheld = !entry.opening;
        }
    }

    int conclude() {
        AuditReport report{address_, own_, {}, lies_};
        // A doubt counts only if the last look could confirm it.
        if (has_read_log_) {
            report.faults.insert(report.faults.end(), doubts_.begin(), doubts_.end());
        } else if (obstacle_ && !doubts_.empty()) {
            obstacle_->message += "; before that, " + join(doubts_, "; ");
        }
        if (options_.accepts && report.faults.empty() && !obstacle_) {
            report.just_accepted = own_.accept();
        }
        for (auto& [index, entry] : own_.entries) {
            entry.is_shown = true;
        }
        log_.memory().keep(address_, own_);
        report.print(options_.output);
        for (const std::string& fault : report.faults) {
            console::complain("dka: {}", fault);
        }
        if (obstacle_) {
            console::complain("dka: the audit is not complete: {}", obstacle_->message);
        }
        if (!report.faults.empty()) {
            return exit_misconfigured;
        }
        // An outage must not hide new entries from whoever reads only the status.
        const bool has_news = own_.count_unaccepted() > 0;
        if (obstacle_ && (!has_news || options_.accepts || obstacle_->status == exit_bad_usage)) {
            return obstacle_->status;
        }
        return has_news ? exit_negative : exit_done;
    }

    client::Client& client_;
    const Address& address_;
    const AuditOptions& options_;
    RemoteLog log_;
    Descriptor turn_;
    OwnEntries own_;
    LookupCheck lookups_{client_, log_, own_, options_.accepts};
    std::string token_;
    bool has_asked_for_token_ = false;

    // What no second look can excuse.
    std::vector<std::string> lies_;

    // Of the latest look: what a change under way could explain, and what kept a part of it from being done.
    std::vector<std::string> doubts_;
    std::optional<Stop> obstacle_;
    bool has_read_log_ = false;
    bool is_behind_ = false;
};

}  // namespace

int audit(client::Client& client, const Address& address, const AuditOptions& options) {
    return Audit(client, address, options).run();
}

}  // namespace dka::cli
