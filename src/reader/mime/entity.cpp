#include "entity.hpp"

#include "dka/base/base/text.hpp"

namespace dka::mime {

Entity Entity::parse(const message::Headers& headers, std::string_view body) {
    start_gmime();
    std::string text;
    for (const message::Field& field : headers.fields()) {
        if (starts_with_nocase(field.name, "Content-")) {
            text += fmt::format("{}: {}\r\n", field.name, field.value());
        }
    }
    text.append("\r\n").append(body);
    GByteArray* bytes = g_byte_array_new_take(static_cast<guint8*>(g_memdup2(text.data(), text.size())), text.size());
    const Owned<GMimeStream, g_object_unref> stream(g_mime_stream_mem_new_with_byte_array(bytes));
    const Owned<GMimeParser, g_object_unref> parser(g_mime_parser_new_with_stream(stream.get()));
    GMimeObject* root = g_mime_parser_construct_part(parser.get(), nullptr);
    return root != nullptr ? Entity(root) : throw Failure("GMime cannot parse a header that we wrote");
}

std::vector<GMimeHeader*> Entity::fields() const {
    GMimeHeaderList* list = g_mime_object_get_header_list(object_.get());
    std::vector<GMimeHeader*> all(g_mime_header_list_get_count(list));
    for (int index = 0; GMimeHeader * &field : all) {
        field = g_mime_header_list_get_header_at(list, index++);
    }
    return all;
}

Result<void> Entity::check_header_size() const {
    const std::vector<GMimeHeader*> all = fields();
    std::size_t size = 0;
    for (GMimeHeader* field : all) {
        size += text_or_empty(g_mime_header_get_name(field)).size() +
                text_or_empty(g_mime_header_get_raw_value(field)).size();
    }
    return message::check_header_size(size, all.size());
}

std::vector<std::string> Entity::values_of(std::string_view field) const {
    std::vector<std::string> values;
    for (GMimeHeader* each : fields()) {
        if (equals_nocase(g_mime_header_get_name(each), field)) {
            const Owned<char, g_free> unfolded(g_mime_utils_header_unfold(g_mime_header_get_raw_value(each)));
            values.push_back(text_or_empty(unfolded.get()));
        }
    }
    return values;
}

std::string Entity::file_name() const {
    for (const auto& [field, parameter] : {std::pair{"Content-Disposition", "filename"}, {"Content-Type", "name"}}) {
        for (const std::string& value : values_of(field)) {
            // The two fields write their parameters alike.
            const Owned<GMimeContentDisposition, g_object_unref> parsed(
                g_mime_content_disposition_parse(nullptr, with_runs_ended(value).c_str()));
            if (std::string name = text_or_empty(g_mime_content_disposition_get_parameter(parsed.get(), parameter));
                !name.empty()) {
                return name;
            }
        }
    }
    return "";
}

bool Entity::is_attachment() const {
    return message::keyword_of(text_or_empty(g_mime_object_get_disposition(object_.get()))) == "attachment";
}

std::vector<Entity> Entity::children() const {
    std::vector<Entity> all;
    if (GMIME_IS_MULTIPART(object_.get())) {
        GMimeMultipart* multipart = GMIME_MULTIPART(object_.get());
        for (int index = 0; index < g_mime_multipart_get_count(multipart); ++index) {
            all.push_back(Entity(g_object_ref(g_mime_multipart_get_part(multipart, index))));
        }
    }
    return all;
}

std::string Entity::body() const {
    if (GMIME_IS_MULTIPART(object_.get())) {
        GMimeMultipart* multipart = GMIME_MULTIPART(object_.get());
        return fmt::format("{}\n{}", text_or_empty(g_mime_multipart_get_prologue(multipart)),
                           text_or_empty(g_mime_multipart_get_epilogue(multipart)));
    }
    GMimeDataWrapper* content = g_mime_part_get_content(GMIME_PART(object_.get()));
    if (content == nullptr) {
        return "";
    }
    GMimeStream* stream = g_mime_data_wrapper_get_stream(content);
    g_mime_stream_reset(stream);
    std::string bytes(std::max<gint64>(g_mime_stream_length(stream), 0), '\0');
    bytes.resize(std::max<ssize_t>(g_mime_stream_read(stream, bytes.data(), bytes.size()), 0));
    return bytes;
}

}  // namespace dka::mime
