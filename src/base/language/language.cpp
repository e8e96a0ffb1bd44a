#include "dka/base/language/language.hpp"

#include "catalogue.hpp"
#include "dka/base/base/text.hpp"

namespace dka::language {
namespace {

std::string header_field(const Messages& messages, std::string_view name) {
    for (std::string_view header = messages.at("").front(); !header.empty();) {
        if (std::string_view line = take_line(header); take_until(line, ':') == name) {
            return std::string(trim(line));
        }
    }
    return "";
}

std::vector<Catalogue> read_catalogues() {
    std::vector<Catalogue> all{{"en", "English"}};
    for (const EmbeddedFile& file : embedded::catalogues()) {
        Messages messages = read_po(file.content);
        all.push_back({replace_all(header_field(messages, "Language"), "_", "-"),
                       header_field(messages, "X-Language-Name"), header_field(messages, "X-Model-Translated") == "yes",
                       embedded::plural_rules()[all.size() - 1], std::move(messages)});
    }
    return all;
}

const std::vector<Catalogue>& catalogues() {
    static const std::vector<Catalogue> all = read_catalogues();
    return all;
}

// RFC 4647 3.4: "de-CH" falls back on "de".
const Catalogue* catalogue_for(std::string_view tag) {
    for (;; tag = tag.substr(0, tag.rfind('-'))) {
        const auto found =
            std::ranges::find_if(catalogues(), [&](const Catalogue& each) { return equals_nocase(each.tag, tag); });
        if (found != catalogues().end() || !contains(tag, "-")) {
            return found != catalogues().end() ? &*found : nullptr;
        }
    }
}

// scripts/translate collects the texts of these calls.
std::string plural(std::string_view one, std::string_view several, std::size_t count, const Catalogue& catalogue) {
    const auto found = catalogue.messages.find(one);
    const std::string_view english = count == 1 ? one : several;
    const std::string_view form =
        found != catalogue.messages.end() ? found->second.at(catalogue.plural_form(count)) : english;
    return replace_all(form, "{0}", std::to_string(count));
}

std::string say_part(const DurationPart& part, const Catalogue& catalogue) {
    using namespace std::chrono_literals;
    if (part.unit == 24h) {
        return plural("{0} day", "{0} days", part.count, catalogue);
    }
    if (part.unit == 1h) {
        return plural("{0} hour", "{0} hours", part.count, catalogue);
    }
    return part.unit == 1min ? plural("{0} minute", "{0} minutes", part.count, catalogue)
                             : plural("{0} second", "{0} seconds", part.count, catalogue);
}

}  // namespace

Language::Language() : catalogue_(&catalogues().front()) {}

std::vector<Language> Language::all() {
    std::vector<Language> languages;
    for (const Catalogue& catalogue : catalogues()) {
        languages.push_back(Language(catalogue));
    }
    return languages;
}

Result<Language> Language::parse(std::string_view tag) {
    if (const Catalogue* found = catalogue_for(replace_all(tag, "_", "-"))) {
        return Language(*found);
    }
    std::vector<std::string> tags;
    std::ranges::transform(catalogues(), std::back_inserter(tags), &Catalogue::tag);
    return fail("the languages are {}", join(tags, ", "));
}

Language Language::choose(std::span<const std::string> wishes, Language otherwise) {
    for (const std::string& wish : wishes) {
        if (const Catalogue* found = catalogue_for(wish)) {
            return Language(*found);
        }
    }
    return otherwise;
}

const std::string& Language::tag() const {
    return catalogue_->tag;
}

const std::string& Language::name() const {
    return catalogue_->name;
}

bool Language::is_model_translated() const {
    return catalogue_->is_model_translated;
}

std::string_view Language::translate(std::string_view english) const {
    const auto found = catalogue_->messages.find(english);
    return english.empty() || found == catalogue_->messages.end() ? english : found->second.front();
}

std::string Language::say(const Phrase& phrase) const {
    return phrase.str([this](std::string_view english) { return translate(english); });
}

std::string Language::say(Seconds duration) const {
    std::vector<std::string> parts;
    for (const DurationPart& part : leading_parts_of(duration)) {
        parts.push_back(say_part(part, *catalogue_));
    }
    return join(parts, " ");
}

}  // namespace dka::language
