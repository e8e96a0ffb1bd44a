#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/phrase.hpp"
#include "dka/base/base/result.hpp"

namespace dka::language {

struct Catalogue;

// English, or one of the catalogues in po/. What a catalogue lacks stays English.
class Language {
public:
    // English.
    Language();
    static std::vector<Language> all();
    // A tag such as "de" or "de-CH".
    static Result<Language> parse(std::string_view tag);
    // The first of `wishes` that we have.
    static Language choose(std::span<const std::string> wishes, Language otherwise);

    const std::string& tag() const;
    // In that language.
    const std::string& name() const;
    bool is_model_translated() const;
    bool operator==(const Language&) const = default;

    std::string_view translate(std::string_view english) const;
    std::string say(const Phrase& phrase) const;
    // As describe_duration does.
    std::string say(Seconds duration) const;

private:
    explicit Language(const Catalogue& catalogue) : catalogue_(&catalogue) {}

    const Catalogue* catalogue_;
};

}  // namespace dka::language
