#include "dka/features/importing/report.hpp"

#include "dka/base/base/fields.hpp"

namespace dka::importing {

RecordName name_from(std::string_view address, std::string_view selector) {
    return {value_or_throw(Address::parse(address)), value_or_throw(Selector::parse(selector))};
}

std::string Skipped::packed() const {
    return pack({place, reason});
}

Skipped Skipped::unpacked(std::string_view packed) {
    Fields fields = unpack(packed);
    return {std::move(fields.at(0)), std::move(fields.at(1))};
}

void Report::add_fault(std::size_t turn, Skipped fault) {
    skipped.add(turn, fault);
    if (faults++ == 0) {
        first_fault = std::move(fault);
    }
}

std::string Replaced::packed() const {
    return pack({name.address.str(), name.selector.str(), big_endian(version, 8), was_enrolled ? "enrolled" : ""});
}

Replaced Replaced::unpacked(std::string_view packed) {
    const Fields fields = unpack(packed);
    return {name_from(fields.at(0), fields.at(1)), static_cast<std::int64_t>(from_big_endian(fields.at(2))),
            !fields.at(3).empty()};
}

std::string Imported::packed() const {
    return pack({name.address.str(), name.selector.str(), pack(fingerprints), pack(revoked)});
}

Imported Imported::unpacked(std::string_view packed) {
    const Fields fields = unpack(packed);
    return {name_from(fields.at(0), fields.at(1)), unpack(fields.at(2)), unpack(fields.at(3))};
}

}  // namespace dka::importing
