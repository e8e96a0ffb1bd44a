#include "dka/features/importing/stage.hpp"

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/features/importing/report.hpp"

namespace dka::importing {
namespace {

constexpr std::size_t largest_batch = 4 * 1024 * 1024;
constexpr std::size_t word_size = 8;

std::string packed_form(const PartialRecord& given) {
    Fields fields{given.name.address.str(),
                  given.name.selector.str(),
                  given.key.public_key,
                  given.key.metadata,
                  given.version ? big_endian(*given.version, word_size) : "",
                  given.updated_at ? big_endian(to_unix(*given.updated_at), word_size) : ""};
    if (given.verification_methods) {
        fields.push_back(pack(*given.verification_methods));
    }
    return pack(fields);
}

PartialRecord unpacked(std::string_view packed) {
    Fields fields = unpack(packed);
    PartialRecord given{name_from(fields.at(0), fields.at(1)), {std::move(fields.at(2)), std::move(fields.at(3))}};
    if (!fields.at(4).empty()) {
        given.version = static_cast<std::int64_t>(from_big_endian(fields[4]));
    }
    if (!fields.at(5).empty()) {
        given.updated_at = from_unix(static_cast<std::int64_t>(from_big_endian(fields[5])));
    }
    if (fields.size() > 6) {
        given.verification_methods = unpack(fields[6]);
    }
    return given;
}

}  // namespace

Stage::Ready::Ready(const PartialRecord& given, const store::Store& store)
    : id(store.id_of(given.name)), group(store::owner_in(id)), packed(packed_form(given)) {
    if (Address lower = given.name.address.in_lower_case(); lower != given.name.address) {
        group = store::owner_in(store.id_of({std::move(lower), given.name.selector}));
    }
}

void Stage::add(const Ready& ready, std::size_t turn, std::string_view note) {
    const std::string_view owner = store::owner_in(ready.id);
    spool_.add(ready.group + (owner == ready.group ? "0" : "1" + std::string(owner)) + big_endian(turn, word_size),
               pack({ready.id, std::string(note), ready.packed}));
    digest_ = crypto::sha256_of({digest_, ready.packed});
}

void Stage::for_each_batch(std::size_t records, std::size_t most_of_an_address,
                           const std::function<void(Batch)>& visit) const {
    Batch batch;
    std::size_t bytes = 0;
    std::size_t of_address = 0;
    std::string group;
    for (Spool::Cursor items(spool_); items.has_item(); items.advance()) {
        Fields fields = unpack(items.value());
        if (group.empty() || !items.key().starts_with(group)) {
            group = items.key().substr(0, store::owner_in(fields.at(0)).size());
            of_address = 0;
            if (batch.size() >= records || bytes >= largest_batch) {
                visit(std::exchange(batch, {}));
                bytes = 0;
            }
        } else if (of_address == most_of_an_address) {
            throw Failure("nothing was imported: {} has more than {} records", batch.back().given.name.address.str(),
                          most_of_an_address);
        }
        const std::size_t turn = from_big_endian(items.key().substr(items.key().size() - word_size));
        batch.push_back({std::move(fields.at(0)), turn, std::move(fields.at(1)), unpacked(fields.at(2))});
        bytes += fields.at(2).size();
        ++of_address;
    }
    if (!batch.empty()) {
        visit(std::move(batch));
    }
}

}  // namespace dka::importing
