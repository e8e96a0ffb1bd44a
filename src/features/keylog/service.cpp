#include "dka/features/keylog/service.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/formats/tlog/proof.hpp"

namespace dka::keylog {
namespace {

http::SharedResponse not_yet() {
    return http::error_response(503, "server_error",
                                "No checkpoint of the key log covers this yet. Try again in a moment.",
                                {"Retry-After", "1"});
}

http::SharedResponse unavailable(const CheckpointSigner::View& view) {
    return view.is_halted ? http::error_response(503, "server_error", "The key log is halted.", {"Retry-After", "60"})
                          : not_yet();
}

http::SharedResponse forbidden() {
    return http::error_response(403, "forbidden",
                                "This takes a live token of that address, as Authorization: Bearer TOKEN.");
}

http::SharedResponse invalid(std::string_view why) {
    return http::error_response(400, "invalid_request", why);
}

http::SharedResponse log_file(std::string_view type, std::string_view cache_control, std::string_view bytes) {
    const std::initializer_list<http::Header> headers{{"Content-Type", type},
                                                      {"Access-Control-Allow-Origin", "*"},
                                                      {"X-Content-Type-Options", "nosniff"},
                                                      {"Cache-Control", cache_control}};
    return std::make_shared<const http::Response>(200, headers, bytes);
}

Result<http::SharedResponse> prove(const lookup::Query& query, const store::Transaction& transaction,
                                   const Edition& edition) {
    const store::Spellings& spellings = transaction.spellings;
    const std::string id = query.letter_case == LetterCase::ignored
                               ? spellings.newest({spellings.id_of(query.name)}).front().id
                               : transaction.records.id_of(query.name);
    const store::Slot slot = transaction.records.slot(id);
    const std::optional<store::StoredRecord>& record = slot.record;
    const auto newest = transaction.log.newest_of(id);
    if (slot.is_forged || (newest ? !newest->matches(record ? record->json : "") : record.has_value())) {
        return fail("record {} is not what its newest log entry says", hex_encode(id));
    }
    if (!record) {
        return lookup::not_found();
    }
    if (newest->position >= edition.checkpoint.tree.size) {
        return not_yet();
    }
    const auto path = transaction.log.prover(edition.checkpoint.tree, &edition.tiles)
                          .inclusion(newest->position, tlog::leaf_hash(newest->entry));
    if (!path) {
        edition.tiles.clear();
        return fail("{}", path.error());
    }
    const Address address = RecordName::of_own(record->json).address;
    const tlog::Proof proof{edition.keys->vrf.prove(address.str()), *newest->opening, newest->position, *path,
                            edition.checkpoint};
    return http::json_response(200, "no-store",
                               JsonObject().text("record", record->json).text("proof", proof.str()).str());
}

http::SharedResponse history_of(const Address& address, std::uint64_t from, const store::Log& log,
                                const Edition& edition) {
    tlog::History history{edition.keys->vrf.prove(address.str())};
    std::vector<store::LogEntry> entries = log.entries_of(address, from, tlog::History::page_size + 1);
    if (entries.size() > tlog::History::page_size) {
        history.next = entries.back().position;
        entries.pop_back();
    }
    for (const store::LogEntry& entry : entries) {
        if (entry.opening) {
            history.openings.push_back({entry.position, *entry.opening});
        }
    }
    return http::json_response(200, "no-store", history.to_json());
}

std::string bearer_token(std::string_view authorization) {
    return equals_nocase(take_until(authorization, ' '), "Bearer") ? std::string(trim(authorization)) : "";
}

}  // namespace

std::vector<http::Route> Service::routes() {
    return {{std::string(tlog::proof_path), std::bind_front(&Service::answer_proof, this)},
            {std::string(tlog::history_path), std::bind_front(&Service::answer_history, this)},
            {std::string(tlog::logs_path) + '*', std::bind_front(&Service::answer_log, this)}};
}

http::Answer Service::from_store(Reading reading) {
    if (const auto view = checkpoint_signer_.view(); !view->edition) {
        return unavailable(*view);
    }
    auto work = [this, reading = std::move(reading)] {
        // Requests that queued up behind a failure must not each wait for their own.
        if (lookups_.is_cut_off_from_store()) {
            return http::internal_error();
        }
        const auto view = checkpoint_signer_.view();
        Result<http::SharedResponse> response = unavailable(*view);
        store_.read([&](const store::Transaction& transaction) {
            // The signer may be a moment behind a new log, or a halt.
            const auto head = transaction.log.head().value_or(std::nullopt);
            if (const auto& edition = view->edition; edition && head && head->origin() == edition->checkpoint.origin &&
                                                     head->tree.size() >= edition->checkpoint.tree.size) {
                response = reading(transaction, *edition, head->tree.size());
            }
        });
        return response ? *response : throw Failure("{}; run `dkad verify`", response.error());
    };
    return http::Deferred{&readers_, std::move(work)};
}

http::Answer Service::answer_proof(const http::Request& request) {
    if (auto refusal = lookups_.meter().charge(request)) {
        return refusal;
    }
    auto query = lookups_.parse_query(request.query);
    if (!query) {
        return invalid(query.error());
    }
    if (!lookups_.serves(query->name.address.domain())) {
        return lookup::not_found();
    }
    return from_store([query = std::move(*query)](const auto& transaction, const Edition& edition, std::uint64_t) {
        return prove(query, transaction, edition);
    });
}

http::Answer Service::answer_history(const http::Request& request) {
    if (auto refusal = lookups_.meter().charge(request)) {
        return refusal;
    }
    const auto address = lookup::requested_address(request.query);
    const auto from_text = http::query_parameter(request.query, "from");
    const auto from = from_text ? tlog::parse_tree_size(from_text->value_or("0")) : std::nullopt;
    if (!address || !from) {
        return invalid(address ? "from must be one whole number" : address.error());
    }
    const std::string token = bearer_token(request.authorization);
    return from_store([this, address = *address, token, from = *from](const store::Transaction& transaction,
                                                                      const Edition& edition, std::uint64_t) {
        const bool is_live =
            transaction.tokens.status(token, address, "", clock_.now()).state == store::TokenStatus::State::live;
        return is_live && lookups_.serves(address.domain()) ? history_of(address, from, transaction.log, edition)
                                                            : forbidden();
    });
}

http::Answer Service::answer_log(const http::Request& request) {
    if (auto refusal = log_meter_.charge(request)) {
        return refusal;
    }
    const auto view = checkpoint_signer_.view();
    if (!view->edition) {
        return unavailable(*view);
    }
    std::string_view file = request.path;
    if (!take_prefix(file, view->edition->keys->published.path())) {
        return http::nothing_here();
    }
    if (file == "checkpoint") {
        return log_file("text/plain; charset=utf-8", "no-store", view->edition->checkpoint.note());
    }
    const auto tile = tlog::Tile::parse(file);
    if (!tile) {
        return http::nothing_here();
    }
    return from_store([tile = *tile, origin = view->edition->checkpoint.origin](
                          const store::Transaction& transaction, const Edition& edition,
                          std::uint64_t size) -> Result<http::SharedResponse> {
        if (origin != edition.checkpoint.origin || !tile.is_within(size)) {
            return http::nothing_here();
        }
        // What no checkpoint covers yet could still be lost in a failover, and differ afterwards.
        const bool is_final = tile.is_within(edition.checkpoint.tree.size);
        return transaction.log.tile(tile).map([&](const std::string& bytes) {
            return log_file("application/octet-stream", is_final ? "max-age=31536000, immutable" : "no-store", bytes);
        });
    });
}

}  // namespace dka::keylog
