#pragma once

namespace isohalo {

/// A list of types, each of which declares one thing, such as a particle field or a catalogue column.
template <class... Tags>
struct TagList {
    template <class... More>
    using With = TagList<Tags..., More...>;

    /// Calls f(tag) with a value of each type, in order.
    template <class Function>
    static void forEach(Function f) {
        (f(Tags{}), ...);
    }
};

template <class Tag, class T>
struct TaggedMember {
    T value{};
};

/// A struct with a member of type TypeOf<Tag> for each tag of a list.
template <class List, template <class> class TypeOf>
struct Tagged;

template <class... Tags, template <class> class TypeOf>
struct Tagged<TagList<Tags...>, TypeOf> : TaggedMember<Tags, TypeOf<Tags>>... {
    template <class Tag>
    TypeOf<Tag>& get(Tag /*deduced*/ = {}) {
        return static_cast<TaggedMember<Tag, TypeOf<Tag>>&>(*this).value;
    }
    template <class Tag>
    [[nodiscard]] const TypeOf<Tag>& get(Tag /*deduced*/ = {}) const {
        return static_cast<const TaggedMember<Tag, TypeOf<Tag>>&>(*this).value;
    }
};

}  // namespace isohalo
